"""The paper's own measurements. Table 1, its input, is in `instances.petersen`."""

import pandas as pd

# Storage is in 60-bit words, and time in seconds of a Cyber-72.
TABLE_2 = pd.DataFrame(
    [
        (1, 3600, 320, 1025, 3.8, 2.6, 46),
        (2, 5140, 385, 1185, 5.2, 3.6, 45),
        (3, 10280, 960, 970, 11.3, 6.2, 82),
        (4, 6180, 320, 1831, 3.8, 2.5, 52),
        (5, 5620, 400, 1305, 5.2, 3.3, 57),
        (6, 8940, 770, 1061, 10.9, 6.3, 73),
        (7, 3830, 320, 1096, 4.1, 2.6, 57),
        (8, 4130, 360, 1047, 5.2, 3.4, 53),
        (9, 6220, 640, 871, 9.5, 5.3, 79),
    ],
    columns=[
        "problem",
        "mmdp_words",
        "words",
        "words_percent",
        "mmdp_seconds",
        "seconds",
        "seconds_percent",
    ],
).set_index("problem")

# Section 5: one problem's time with two sequences of its variables.
SLOW_ORDER_SECONDS, FAST_ORDER_SECONDS = 39.9, 8.5
