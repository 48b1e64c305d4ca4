"""The book's four data sets, each with its source."""

from __future__ import annotations

from survbook.core.sample import Sample


def aml() -> Sample:
    """Weeks in remission of 23 patients with acute myeloid leukaemia.

    The groups are ``"maintained"`` (on maintenance chemotherapy) and ``"control"``. From the
    trial of Embury and others (1977), as printed in Biswas, Lifetime Data Analysis I, chapter 3.

    >>> aml()
    Sample(n=23, failures=18, groups=['maintained', 'control'])
    """
    return Sample.combine(
        {
            "maintained": Sample.parse("9 13 13+ 18 23 28+ 31 34 45+ 48 161+"),
            "control": Sample.parse("5 5 8 8 12 16+ 23 27 30 33 43 45"),
        }
    )


def remission() -> Sample:
    """Weeks in remission of 42 patients with acute leukaemia.

    The groups are ``"6-MP"`` (6-mercaptopurine) and ``"placebo"``. From the trial of Freireich
    and others (1963), as printed in Biswas, Lifetime Data Analysis I, chapter 3.

    >>> remission()
    Sample(n=42, failures=30, groups=['6-MP', 'placebo'])
    """
    treated = "6 6 6 6+ 7 9+ 10 10+ 11+ 13 16 17+ 19+ 20+ 22 23 25+ 32+ 32+ 34+ 35+"
    placebo = "1 1 2 2 3 4 4 5 5 8 8 8 8 11 11 12 12 15 17 22 23"
    return Sample.combine({"6-MP": Sample.parse(treated), "placebo": Sample.parse(placebo)})


def ball_bearings() -> Sample:
    """Millions of revolutions to failure of 23 ball bearings; none is censored.

    From Lieblein and Zelen (1956), as printed in Biswas, Lifetime Data Analysis I, Table 23.

    >>> ball_bearings()
    Sample(n=23, failures=23)
    """
    return Sample.parse("""
        17.88 28.92 33.00 41.52 42.12 45.60 48.40 51.84 51.96 54.12 55.56 67.80
        68.64 68.64 68.88 84.12 93.12 98.64 105.12 105.84 127.92 128.04 173.40
    """)


def prostate() -> Sample:
    """Months to death from prostate cancer of 211 men with stage IV disease, given oestrogen.

    Deaths from other causes (105) and men alive in March 1977 (16) are censored. From the Veterans
    Administration Cooperative Urological Research Group (1967), as printed in Table 2 of Chen,
    Hollander and Langberg (1980), FSU report M549.

    >>> prostate()
    Sample(n=211, failures=90)
    """
    deaths = """
        0 0 0 2 3 4 6 7 7 8 9 9 11 11 11 12 12 12 15 15 16 16 16 17 17 18 19 19 20 21 22 22 23 24
        25 25 26 26 26 27 27 28 28 29 29 30 31 32 32 32 33 33 34 35 36 37 37 38 40 41 41 42 42 43
        45 45 45 46 47 47 48 48 51 53 53 54 54 57 60 61 62 62 67 69 87 97 97 100 145 158
    """
    withdrawals = """
        0+ 0+ 0+ 0+ 0+ 0+ 1+ 1+ 1+ 1+ 1+ 2+ 2+ 2+ 2+ 3+ 3+ 3+ 4+ 6+ 6+ 6+ 6+ 6+ 7+ 7+ 7+ 7+ 7+ 8+
        9+ 9+ 10+ 11+ 12+ 12+ 12+ 13+ 13+ 13+ 14+ 14+ 15+ 15+ 16+ 17+ 17+ 18+ 18+ 19+ 19+ 19+ 21+
        23+ 25+ 27+ 28+ 31+ 32+ 34+ 35+ 37+ 38+ 38+ 38+ 38+ 39+ 39+ 44+ 44+ 44+ 46+ 47+ 48+ 49+
        50+ 53+ 53+ 55+ 56+ 59+ 61+ 62+ 65+ 66+ 66+ 72+ 72+ 74+ 78+ 79+ 81+ 89+ 93+ 99+ 102+ 104+
        104+ 106+ 109+ 119+ 119+ 125+ 127+ 129+ 131+ 133+ 133+ 135+ 136+ 136+ 138+ 141+ 142+ 143+
        144+ 148+ 160+ 164+ 164+ 164+
    """
    return Sample.parse(deaths + withdrawals)
