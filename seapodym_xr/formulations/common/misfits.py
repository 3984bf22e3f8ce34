"""Laws of the cost for data other than the fisheries'."""

from seapodym_xr.numerics.compiler.functions import Quantity


def stock_misfit(observed: Quantity, predicted: Quantity) -> Quantity:
    """What an outside estimate of the stock's size adds to the cost.

    (`predicted` - `observed`)^2, where both are the mean biomass in a region, in thousand tonnes.
    Source: SEAPODYM 4.1.
    """
    return (predicted - observed) ** 2


def habitat_misfit(observed: Quantity, predicted: Quantity) -> Quantity:
    """What one cell adds to the cost when a habitat is fitted to a map.

    (`observed` - `predicted`)^2, where both are habitat indices, from 0 to 1.
    Source: SEAPODYM 4.1.
    """
    return (observed - predicted) ** 2


def field_misfit(observed: Quantity, predicted: Quantity, field_deviation: Quantity) -> Quantity:
    """What one cell of an observed map adds to the cost.

    (`observed` - `predicted`)^2/(2 s^2), where s is `field_deviation`. All three are in the units of the field.
    Source: the normal density, without its constant.
    """
    return ((observed - predicted) / field_deviation) ** 2 / 2


LAWS = (
    stock_misfit,
    habitat_misfit,
    field_misfit,
)
