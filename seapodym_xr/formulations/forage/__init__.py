"""The six groups of micronekton that tuna eat, after Lehodey, Murtugudde and Senina (2010)."""
