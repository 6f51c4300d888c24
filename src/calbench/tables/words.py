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
ELAPSED_NAME = re.compile(
    r"(?i)elaps|duration|since|interval|\brel(?:ative)?(?![a-z])|(?:run|up|test)[ _]?time|timer"
    r"|stopwatch|dauer|laufzeit|verstrichen|écoulé|durée|transcurrid|trwania|длительн|прошло"
)
HALF_NAME = re.compile(r"(?i)a\.?m\.?\W?p\.?m\.?|meridiem")
HALF = re.compile(r"(?i)[ap]\.? ?m\.?|午前|午後|上午|下午|오전|오후|vorm\.?|nachm\.?")
COUNTER_NAME = re.compile(
    r"(?i)(?:#|n|no|nr|№|lp|i|index|idx|records?|rows?|obs|observation|run|trial|cycle|sample"
    r"|scan|sweep|points?|count|reading(?= ?(?:#|no|n)))\.? ?(?:#|no\.?|number)?"
)
UNIT_WORD = _any_of("units? uom jednostk[ai] einheit(?:en)? unidade? unité одиниц[яі] единиц[аы]")

SUMMARY = _label(
    r"(?:grand_|sub)?totals? sum mean average avg median std?\.?_?(?:dev)? s\.?d stdev\.[sp]"
    r" standard_(?:deviation|error) variance suma razem średnia summe mittelwert mittel"
    r" standardabweichung moyenne écart[-_]type média promedio průměr gemiddelde medelvärde"
    r" разом середнє среднее итого ско 平均值? 평균"
)
# A standard deviation, or the standard.
STANDARD = _label(r"std? s\.?d")
# A person may be called Max, and a step of a procedure Min.
EXTREME = _label("min max minimum maximum count")
NOMINAL = _label(
    "nominal nom target set_?point expected tolerance (?:upper_|lower_)?limits? spec nennwert"
    " soll(?:wert)? nominale nominaln[aey] номинал номінал"
)
_ERASED = _any_of(
    "deleted gelöscht gestrichen supprimée? eliminad[oa] usunięt[oyae] удал[её]н[оа]? видалено"
    " smazáno"
)
_REFUSED = _any_of(
    "del excluded? rejected discard(?:ed)? do_not_use don't_use verworfen rejetée? excluíd[oa]"
    " descartad[oa] odrzucon[oyae] исключ[её]н[оа]? вилучено"
)
_UNFIT = _any_of("invalid ungültig invalide inválid[oa] брак")
# These are said of a guard, a lead or a sensor as often as of a reading.
_ABSENT = _any_of("removed ignored? omit(?:ted)? void cancell?ed not_used")
_STRUCK = f"(?:{_ERASED}|{_REFUSED}|{_ABSENT})"

# A word alone, as in "*DELETED*".
ERASED, REFUSED, UNFIT, ABSENT = (
    re.compile(rf"(?i)\W*{word}\W*") for word in (_ERASED, _REFUSED, _UNFIT, _ABSENT)
)
WITH_REASON = re.compile(rf"(?is)\W*(?:{_ERASED}|{_REFUSED}|{_UNFIT})(?:\s*[:(]| [-–] | by ).*")
HINT_OF_DELETION = re.compile(rf"(?i)(?<!not )\b(?!del \w)(?:{_STRUCK}|{_UNFIT}|bad|outlier)\b")
# Columns that speak of the row, and not of some part of the bench.
STATUS_NAME = re.compile(r"(?i)flags?|status|quality|validity|mark|статус")
REMARK_NAME = re.compile(r"(?i)\d+|comments?|notes?|remarks?|bemerkung|kommentar|uwagi|примечание")
# Columns of yes and no.
DROP_NAME = re.compile(rf"(?i)(?:{_STRUCK}|delete|reject|skip|invalid)\??")
KEEP_NAME = re.compile(r"(?i)(?:valid|used?|included?|keep|accepted|gültig)\??")
YES = re.compile(
    _any_of(r"1 x \* \+ ✓ ✔ ☑ y yes t true j ja wahr tak prawda oui vrai s[ií] sim да истина так")
)
NO = re.compile(_any_of("0 n no f false nein falsch nie fałsz non faux falso não нет ложь ні"))
GOOD, BAD = re.compile(_any_of("ok good")), re.compile(_any_of("nok bad ✗ ✘"))
