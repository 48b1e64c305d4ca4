"""What people call their columns and their statuses."""

from __future__ import annotations

import re
import unicodedata
from contextlib import suppress
from functools import lru_cache


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


def _meanings(text: str) -> dict[str, str]:
    """Each spelling, with the first of its comma-separated group."""
    return {word: group.split()[0] for group in text.split(",") for word in group.split()}


UNITS = _meanings("""seconds sec secs s, minutes min mins, hours hour hrs hr h, days day d,
    weeks week wks wk, months month mos mo, years year yrs yr, kilometres kilometers km kms,
    miles mi, cycles cycle, revolutions revs, operations, landings""")
SPANS = _set("""time times duration durations lifetime lifetimes life lifespan survival surv futime
    survtime stime ostime pfstime rfstime aval ttf tte followup follow tenure mileage odometer
    distance temps duree zeit dauer laufzeit lebensdauer tiempo tempo""")
TIME = SPANS | _set("""seconds secs minutes mins hours hrs days weeks wks months mos years yrs
    kilometres kilometers km kms miles cycles revolutions revs""")
ENDPOINTS = _set("os pfs dfs rfs efs dss")
#: These often name something else, so they count only where no other column could be the time.
PERHAPS_TIME = _set("t age hour day week month year cycle")
ENTRY = _set("""start started tstart begin entry enter entered enrol enroll enrolled enrolment
    enrollment truncation truncated trunc ltrunc t0 time0""")
START = ENTRY | _set("""install installed installation commissioned diagnosis diagnosed randomised
    randomized randomisation randomization surgery admission""")
END = _set("end ended stop tstop exit finish last removed removal")
LAST_SEEN = _set("last follow followup fu censor censored censoring")
BOUNDS = [
    (_set("lower left lo low l lb ltime tl min"), _set("upper right hi high r u ub rtime tr max")),
    (_set("from"), _set("to until")),
]
EITHER_BOUND = frozenset().union(*(side for pair in BOUNDS for side in pair))
#: The last inspection that a unit passed, and the first that it did not.
SOUND = _set("last previous prior good ok negative intact")
FOUND = _set("found first detected discovered positive by")
STATUS = _set("status stat fustat state outcome indicator flag statut")
FAILED = _set("""event events fail failed failure failures dead death deaths die died deceased dod
    delta observed uncensored relapse relapsed recurrence recurred progression progressed broken""")
#: These head a list or a count of failures, though not all of them name a status.
OF_FAILURES = FAILED | _set("ttf broke fracture fractures fractured")
CENSORED = _set("censored suspended suspension suspensions alive survived living surviving")
#: A count of these is a running total.
REMAINING = _set("alive living live surviving survived survivors survival remaining")
OPEN = _set("cens censor censoring censorship cnsr zensiert censure censurado")
SPARED = (
    CENSORED
    | OPEN
    | _set("still unfailed survivor survivors withdrawn withdrawals lost censors escaped")
)
OF_STATUS = STATUS | FAILED | CENSORED | OPEN
#: In the name of a 0/1 column, any of these leaves it open which value is the failure. Cancer
#: registries code vital status with 0 for dead, and most others with 1.
DOUBT = _set("""not no non free without running working operating ongoing active ok intact healthy
    survivor success pass passed lost withdrawn vital""")
#: These turn "status" or "event" into something that is recorded beside the outcome.
COVARIATES = _set("""smoking marital employment insurance performance ecog menopausal nodal er pr
    her2 hiv receptor mutation name complete previous prior""")
GROUP = _set("group groups grp arm treatment trt treat rx cohort stratum strata subset groupe")
COUNT = _set("count counts freq frequency quantity qty")
PERHAPS_COUNT = _set("n num number units")
TALLY = PERHAPS_COUNT | COUNT | _set("withdrawals removals censors escaped inspected tested")
SUBJECT = _set("id patient subject participant record serial specimen usubjid subjid")
IDENTIFIER = SUBJECT | _set("unit item name no index row obs case unnamed")
FILLERS = _set("of at in the to no unit units items subjects patients")
PLAIN = TIME | PERHAPS_TIME | ENDPOINTS | FILLERS | set(UNITS)
#: Any other word in a name may change its sense, as in "pack years" and "renal failure".
FAMILIAR = (
    TIME | ENDPOINTS | END | LAST_SEEN | STATUS | FAILED | CENSORED | OPEN | DOUBT | FILLERS
    | IDENTIFIER | set(UNITS)
    | _set("f e or is did has had on until overall total elapsed run service test number any")
)  # fmt: skip

#: Spellings of one status share a meaning. Two meanings on one side are a third status.
FAILURE_WORDS = _meanings("""failed f fail fails failure failures broke broken fracture fractured,
    dead d died death deaths deceased, event events e observed uncensored notcensored exact,
    relapsed relapse, recurred recurrence, progressed progression""")
CENSORED_WORDS = _meanings("""censored c cens censor rightcensored right,
    suspended s susp suspension suspensions,
    alive a living survived survivor survivors surviving,
    running working operating ok unfailed inservice ongoing pass passed runout stillrunning,
    withdrawn, lost losttofollowup, remission diseasefree""")
CENSORED_WORDS |= {
    no + word: "running" for no in ("no", "not") for word in FAILURE_WORDS if len(word) > 1
}
STATUS_WORDS = FAILURE_WORDS | CENSORED_WORDS
#: A spreadsheet saves its true and false in its own language.
TRUTH = dict.fromkeys(_set("1 true t yes y wahr vrai verdadero vero waar ja oui"), True)
TRUTH |= dict.fromkeys(_set("0 false f no n falsch faux falso onwaar nein non"), False)
NOT_RIGHT = re.compile(r"left(censored|censoring)|interval(censored|censoring)?")
ENDLESS = re.compile(r"(?i)[-+]?(inf|infinity|∞)")
#: Missing values that do not mean that nothing happened.
UNKNOWN = re.compile(r"(?i)unknown|missing|not reported|\?+|#(?!n/a).+")
ENDPOINT_OF = _meanings("""os overall death deaths dead die died deceased dod vital,
    pfs progression progressed, rfs dfs relapse relapsed recurrence recurred, efs, dss""")
MISSING = re.compile(
    r"(?i)|n/?a|nan|nat|null|none|missing|unknown|not reported|<na>|'?[-–—.?*]+"
    r"|#(n/a|\w+[!?]|div/0!)|\[not (available|applicable)\]"
)
TOTAL = re.compile(r"(?i)((grand |sub-?)?totals?|sum|mean|average|median)\W*")


def words(name: str) -> list[str]:
    """The words of a name, without case or accents.

    >>> words("OS_Days"), words("timeToFailure (h)")
    (['os', 'days'], ['time', 'to', 'failure', 'h'])
    """
    plain = name[:200] if name.islower() else re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name[:200])
    if not plain.isascii():
        letters = unicodedata.normalize("NFKD", plain)
        plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.findall(r"[^\W_]+", plain.casefold())


def stems(name: str) -> set[str]:
    """The words of a name, both with and without a closing number, as in ``time2``."""
    return {stem for word in words(name) for stem in (word, word.rstrip("0123456789") or word)}


def ending(name: str) -> set[str]:
    """The stems that say where a span ends: not those of its origin, in "days since surgery"."""
    origin = r"\b(since|from|after|post)\b.*?(\bto\b|$)"
    return stems(re.sub(origin, "", " ".join(words(name))))


def topic(name: str) -> set[str]:
    """What a time or a status is about, which the two columns of one endpoint share.

    >>> topic("OS_MONTHS") == topic("died"), topic("Days from surgery to relapse")
    (True, {'rfs'})
    """
    found = ending(name.partition("(")[0])
    parts = [part for word in found for part in re.findall(r"\d+|\D+", word)]
    plain = (PLAIN - ENDPOINTS) | STATUS | OPEN | CENSORED | END | (FAILED - set(ENDPOINT_OF))
    return {
        ENDPOINT_OF.get(part, part) for part in parts if part not in plain | {"free", "up", "date"}
    }


def endpoints_differ(time: str, status: str, keys: set[str]) -> bool:
    """Whether a time is named for one known endpoint, and a status or its words for another."""
    said, timed = topic(status) or {ENDPOINT_OF.get(key, "") for key in keys}, topic(time)
    # "Time to metastasis" is an endpoint too, where "time to last contact" is not.
    spelt = "to" in stems(time) and not stems(time) & (END | LAST_SEEN | OPEN | {"or"})
    first, second = timed if spelt else timed & set(ENDPOINT_OF), said & set(ENDPOINT_OF)
    return bool(first and second and not first & second)


def names_survivors(name: str) -> bool:
    """Whether a column of times or of counts is named for those who did not fail."""
    found, key = stems(name), "".join(words(name))
    negated = found & {"no", "not", "non", "without"} and found & FAILED and "of" not in found
    numbered = re.match(r"(?i)no[._]", name)  # No. dead
    return bool(found & SPARED or (negated and not numbered) or "runout" in key)


def names_a_number(name: str) -> bool:
    """Whether a name asks how many, of subjects or of anything else."""
    asks = PERHAPS_COUNT | _set(
        "no nr nb how total anzahl antal aantal nombre effectif numero cantidad"
    )
    return name.startswith("#") or bool(set(words(name)[:1]) & (asks | COUNT))


def familiar(name: str) -> bool:
    """Whether every word of a name is one that the reader knows."""
    return all(word.rstrip("0123456789") in FAMILIAR or word.isdigit() for word in words(name))


def status_key(text: str) -> str:
    """A status without its case, spacing or code: ``1:DECEASED`` is ``deceased``, 1.0 is 1."""
    with suppress(ValueError):
        return str(float(text.replace(",", ".")) + 0.0).removesuffix(".0")
    return "".join(words(re.sub(r"^\d\s*[:=-]\s*(?=[^\W\d])", "", text))) or text


@lru_cache(maxsize=65_536)
def role(name: str) -> str | None:
    """The option that a column of this name would serve, judged by the name alone."""
    found, said = stems(name), words(name)
    tally = re.fullmatch(r"(number|no|n) (in|per) (state|group)", " ".join(said))
    rules = {
        "start": found & START and ending(name) & START and not found & (STATUS | END | FAILED),
        "end": (found & END and not found & STATUS) or "date" in found,
        "time": found & TIME and not found & (STATUS - {"state"} | GROUP & {"group"} | {"age"}),
        "count": (found & COUNT and found <= COUNT | FILLERS) or tally,
        "event": found & OF_STATUS or said in (["f", "s"], ["e"]),
        "group": found & GROUP and "size" not in found,
    }
    return next((option for option, holds in rules.items() if holds), None)


def meaning_of_one(name: str) -> bool | None:
    """Whether 1 is a failure in a 0/1 column of this name; None if the name leaves it open."""
    found = stems(name)
    if found & (OPEN | DOUBT) or re.search(r"[01]\W+\w|\w\W*=\W*[01]", name):
        return None
    if (found and found <= TIME) or {"f", "s"} <= found:
        return None
    if found & CENSORED:
        return None if found & (FAILED | {"status"}) else False
    return True


def units_differ(*names: str) -> bool:
    """Whether the names state more than one unit."""
    return len(set(map(unit_of, names)) - {None}) > 1


def unit_of(name: str) -> str | None:
    """The unit that a name states, if it states just one and no multiple of it."""
    found = words(name)
    units = {UNITS[word] for word in found if word in UNITS}
    scaled = any(re.search(r"\d|^(thousand|million|hundred|kilo$|k$|log|per$)", w) for w in found)
    return units.pop() if len(units) == 1 and not scaled else None
