"""The formulation of the papers.

S08 is Senina, Sibert and Lehodey (2008), and M2 the user manual of version 2.0. Numbers after them are equations.
"""
