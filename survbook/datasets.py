"""The book's data sets, each with its source."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from survbook.core.arguments import Array
from survbook.core.inspections import Inspections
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


def channing_men() -> Sample:
    """Ages in months at entry, and at death or censoring, of 96 men in a retirement centre.

    They lived in Channing House, Palo Alto, between 1964 and July 1975. From Hyde (1980), as
    ``channing`` in R's boot package, 1.3-28.1. One more man entered and left at the same age, so
    was never at risk, and is left out.

    >>> channing_men()
    Sample(n=96, failures=46, late_entries=96)
    """
    stays = """
        751:777 759:781 782:909 806:943+ 817:843+ 820:957+ 821:956+ 823:960+ 830:940+ 835:898
        835:907 836:876 836:973+ 837:945 843:943+ 846:866+ 847:893 847:984+ 852:869 853:894 854:989
        856:927 856:951+ 856:969 863:983 865:948 865:1002+ 866:895+ 871:872 871:945+ 875:1012+
        876:1013+ 878:911 878:1015+ 879:1016+ 883:959+ 885:911+ 886:1023+ 890:1027+ 891:932 893:996+
        894:1031+ 898:906+ 900:936+ 906:966 906:1012 909:914+ 915:957 919:993 919:1033 921:993
        923:1060+ 925:1036 926:970+ 936:971 936:1073+ 938:1064+ 943:1025 943:1043 946:1031 953:1031+
        955:977+ 955:1055 956:1093+ 959:972+ 960:1047+ 962:966+ 962:998 964:1029 966:1009 967:985
        967:1085 969:1001+ 969:1106+ 971:1107+ 978:1005+ 978:1018+ 981:1118+ 982:1006+ 984:1022
        984:1053 988:1045+ 1007:1043+ 1010:1012 1010:1044 1016:1153+ 1020:1128 1021:1094 1027:1058+
        1036:1070+ 1039:1060 1041:1044+ 1046:1080 1051:1059 1063:1094 1073:1139
    """
    entry, ends = zip(*(stay.split(":") for stay in stays.split()), strict=True)
    left = Sample.parse(" ".join(ends))
    return Sample(left.time, left.event, entry=np.array(entry, float))


def cracks() -> Inspections:
    """Days until a crack in 167 turbine parts, which were all inspected on the same eight days.

    From Meeker and Escobar (1998), as ``cracks`` in R's survival package, 3.5-3.

    >>> cracks()
    Inspections(n=167, exact=0, left_censored=5, interval_censored=89, right_censored=73)
    """
    days = [0, 186, 606, 902, 1077, 1209, 1377, 1592, 1932, np.inf]
    parts = [5, 16, 12, 18, 18, 2, 6, 17, 73]
    return Inspections(np.repeat(days[:-1], parts), np.repeat(days[1:], parts))


def turbine_wheels() -> Inspections:
    """Hundreds of hours until a crack in 432 turbine wheels, each of them inspected once.

    From Meeker and Escobar (1998), as ``turbine`` in R's survival package, 3.5-3.

    >>> turbine_wheels()
    Inspections(n=432, exact=0, left_censored=106, interval_censored=0, right_censored=326)
    """
    hours = [4, 10, 14, 18, 22, 26, 30, 34, 38, 42, 46]
    inspected = np.array([39, 53, 33, 73, 30, 39, 42, 13, 34, 40, 36])
    cracked = np.array([0, 4, 2, 7, 5, 9, 9, 6, 22, 21, 21])
    wheels = np.append(cracked, inspected - cracked)
    low, high = [0] * len(hours) + hours, hours + [np.inf] * len(hours)
    return Inspections(np.repeat(low, wheels), np.repeat(high, wheels))


def _records(name: str) -> dict[str, Array]:
    """The columns of a file in ``records``, as the R package that it came from has them."""
    path = Path(__file__).with_name("records") / f"{name}.csv"
    rows = np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="utf-8")
    return {column: rows[column] for column in rows.dtype.names or ()}


def motorettes() -> Sample:
    """Hours to failure of the insulation of 40 small motors, ten at each of four temperatures.

    The covariate ``temp`` is in °C. From Nelson and Hahn (1972), as ``motors`` in R's MASS
    package, 7.3-58.2.

    >>> motorettes()
    Sample(n=40, failures=17, covariates=['temp'])
    """
    hours = {
        150: "8064+ " * 10,
        170: "1764 2772 3444 3542 3780 4860 5196" + " 5448+" * 3,
        190: "408 408 1344 1344 1440" + " 1680+" * 5,
        220: "408 408 504 504 504" + " 528+" * 5,
    }
    units = Sample.parse(" ".join(hours.values()))
    return Sample(units.time, units.event, covariates={"temp": np.repeat(list(hours), 10)})


def ovarian() -> Sample:
    """Days to death of 26 women with ovarian cancer, in a randomised trial of two treatments.

    The treatment, 1 or 2, is the group and also the covariate ``rx``. The others are ``age`` in
    years, ``resid_ds`` (2 if disease remained) and ``ecog_ps`` (performance status; 1 is better).
    From Edmunson and others (1979), as ``ovarian`` in R's survival package, 3.5-3.

    >>> ovarian()
    Sample(n=26, failures=12, groups=[1, 2], covariates=['age', 'resid_ds', 'rx', 'ecog_ps'])
    """
    columns = _records("ovarian")
    return Sample(columns.pop("futime"), columns.pop("fustat"), columns["rx"], covariates=columns)


def veterans() -> Sample:
    """Days to death of 137 men with lung cancer, in a randomised trial of two treatments.

    The treatment, 1 for the standard one and 2 for the test, is the group and also the covariate
    ``trt``. The others are ``celltype``, ``karno`` (Karnofsky's score; 100 is good), ``diagtime``
    (months since diagnosis), ``age``, and ``prior`` (10 after earlier therapy). From Kalbfleisch
    and Prentice (1980), as ``veteran`` in R's survival package, 3.5-3.

    >>> int(veterans().failures)
    128
    """
    columns = _records("veterans")
    return Sample(columns.pop("time"), columns.pop("status"), columns["trt"], covariates=columns)


def remission_pairs() -> Sample:
    """The patients of `remission`, with the matched ``pair`` that each belonged to.

    From Gehan (1965), as ``gehan`` in R's MASS package, 7.3-58.2.

    >>> remission_pairs()
    Sample(n=42, failures=30, groups=['6-MP', 'placebo'], covariates=['pair'])
    """
    treated = "10 7 32+ 23 22 6 16 34+ 32+ 25+ 11+ 20+ 19+ 6 17+ 35+ 6 13 9+ 6+ 10+"
    placebo = "1 22 3 12 8 17 2 11 8 12 2 5 4 15 8 23 5 11 4 1 8"
    both = Sample.combine({"6-MP": Sample.parse(treated), "placebo": Sample.parse(placebo)})
    return Sample(both.time, both.event, both.group, covariates={"pair": [*range(1, 22)] * 2})


def melanoma() -> Sample:
    """Days to death of 205 Danish patients after an operation for malignant melanoma.

    The causes are ``"melanoma"`` and ``"other"``, and the groups ``"ulcer"`` and ``"no ulcer"``.
    The covariates are ``sex`` (1 is male), ``age``, ``year``, the tumour's ``thickness`` in mm, and
    ``ulcer``. From Andersen, Borgan, Gill and Keiding (1993), as ``Melanoma`` in R's MASS package,
    7.3-58.2.

    >>> int(melanoma().only("melanoma").failures)
    57
    """
    columns = _records("melanoma")
    time, status = columns.pop("time"), columns.pop("status")
    group = np.where(columns["ulcer"] == 1, "ulcer", "no ulcer")
    cause = np.where(status == 1, "melanoma", "other")
    return Sample(time, status != 2, group, covariates=columns, cause=cause)


def shock_absorbers() -> Sample:
    """Kilometres to failure of 38 shock absorbers, which fail by ``"mode 1"`` or ``"mode 2"``.

    From O'Connor (1985), as given by Meeker, Escobar and Pascual.

    >>> shock_absorbers()
    Sample(n=38, failures=11, causes=['mode 1', 'mode 2'])
    """
    running = """
        6950+ 7820+ 8790+ 9660+ 9820+ 11310+ 11690+ 11850+ 11880+ 12140+ 12870+ 13330+ 13470+ 14040+
        17540+ 17890+ 18450+ 18960+ 18980+ 19410+ 20100+ 20150+ 20320+ 23490+ 27410+ 27890+ 28100+
    """
    units = Sample.combine(
        {
            "mode 1": Sample.parse("6700 12200 14300 17520 22700 26510 27490"),
            "mode 2": Sample.parse("9120 13150 20100 20900"),
            "running": Sample.parse(running),
        }
    )
    return Sample(units.time, units.event, cause=units.group)
