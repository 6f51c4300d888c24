"""Words that say what a row or a column is, in the languages of the files that we have met.

They only add to what a row's shape, arithmetic and formulas show.
"""

import re


def _any_of(words: str) -> str:
    return "(?:" + "|".join(word.replace("_", " ") for word in words.split()) + ")"


def _label(words: str) -> re.Pattern[str]:
    """The word alone, or with a unit or a number: "Mean:", "Mean [mV]", "Mean of 10"."""
    return re.compile(
        rf"(?i){_any_of(words)}(?: values?)?\.?(?: ?[\[(].*[\])]| of .*| \d+)? ?[:=]?"
    )


DATE_NAME = re.compile(
    r"(?i)date|datum|fecha|дата|(?<![a-z])(?:day|dia|tag|jour|dzień|yy+mmdd|ddmmyy+|mmddyy+)(?![a-z])"
    r"|^data$"
)
TIME_NAME = re.compile(
    r"(?i)time|zeit|czas|godzina|heure|hora|tiempo|время|stamp|epoch|unix|hhmm"
    r"|(?<![^\W\d_])(?:utc|ts|час|ora|temps)(?![^\W\d_])|^(?-i:t)$"
)
COUNTER_NAME = re.compile(
    r"(?i)(?:#|n|no|nr|№|lp|i|index|idx|records?|rows?|obs|observation|run|trial|cycle|sample"
    r"|scan|sweep|points?|count|reading(?= ?(?:#|no|n)))\.? ?(?:#|no\.?|number)?"
)
UNIT_WORD = _any_of("units? uom jednostka einheit unidade? unité одиниця единица")

SUMMARY = _label(
    r"(?:grand_|sub)?totals? sum mean average avg median std?\.?_?(?:dev)? s\.?d stdev\.[sp]"
    r" standard_(?:deviation|error) variance suma razem średnia summe mittelwert mittel"
    r" standardabweichung moyenne écart[-_]type média promedio průměr gemiddelde medelvärde"
    r" разом середнє среднее итого ско 平均值? 평균"
)
# A person may be called Max, and a step of a procedure Min.
EXTREME = _label("min max minimum maximum count")
NOMINAL = _label(
    "nominal nom target set_?point expected tolerance (?:upper_|lower_)?limits? spec nennwert"
    " soll(?:wert)? nominale nominaln[aey] номинал номінал"
)
_STRUCK = _any_of(
    "deleted excluded? rejected discard(?:ed)? removed ignored? omit(?:ted)? void cancell?ed"
    " do_not_use don't_use not_used gelöscht verworfen gestrichen supprimée? rejetée?"
    " eliminad[oa] excluíd[oa] descartad[oa] usunięt[oyae] odrzucon[oyae] удал[её]н[оа]?"
    " исключ[её]н[оа]? видалено вилучено"
)
_UNFIT = _any_of("invalid ungültig invalide inválid[oa] брак")


def _flag(word: str) -> re.Pattern[str]:
    """The word alone, or before a reason: "*DELETED*", "rejected: door open"."""
    return re.compile(rf"(?is)\W*{word}(?:\W*|\s*[-–:,;(].*)")


# The first speaks of the whole row wherever it stands. The second may stand for one bad reading.
DELETED, INVALID = _flag(_STRUCK), _flag(_UNFIT)
HINT_OF_DELETION = re.compile(rf"(?i)(?<!not )\b(?:{_STRUCK}|{_UNFIT}|bad|outlier)\b")
# Columns of yes and no.
DROP_NAME = re.compile(rf"(?i)(?:{_STRUCK}|delete|reject|skip|invalid)\??")
KEEP_NAME = re.compile(r"(?i)(?:valid|used?|included?|keep|accepted|gültig)\??")
YES = frozenset(("1", "x", "*", "y", "yes", "true", "ja", "tak", "oui", "да", "так"))
NO = frozenset(("0", "n", "no", "false", "nein", "nie", "non", "нет", "ні"))
