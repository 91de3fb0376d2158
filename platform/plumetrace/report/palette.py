"""Colours. Each ramp darkens steadily, so it reads the same without colour vision and in print."""

INK, MUTED, FAINT, PAPER = "#18212b", "#525e6b", "#dde2e8", "#ffffff"
WALL, WINDOW, SENSOR, AIR = "#4a5562", "#7db8e0", "#0b6e7a", "#1660b0"
ROOM, NO_SOURCE_ROOM = "#ffffff", "#edf0f3"
FIT, FIT_BAND, ALERT, DOUBT = "#1660b0", "#cfe1f5", "#a8200d", "#fde3dc"
DOOR = "#a9814a"

# The least probability of a zone that gets each colour.
CHANCE = ((0.01, "#fff8e1"), (0.1, "#ffefbd"), (0.5, "#ffe08f"))
# The share of the source's probability that each region holds, outermost first.
HEAT = ((0.99, "#fbb04e"), (0.9, "#ef7a2a"), (0.7, "#cf3f24"), (0.4, "#8a1626"))
BEYOND = ("#d9e9f8", "#8fc0e6", "#1f6fc0", "#28313b")  # As exchanges.BEYONDS.
GAS = ("#ffffff", "#efedf7", "#d5d1ea", "#b0a7d6", "#8572bd", "#45217f")
