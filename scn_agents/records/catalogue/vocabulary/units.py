"""Units of time, money and quantity, as headings and cells name them."""

DAYS = r"d|t|j|days?|tagen?|tage?|tg|jours?|jrs?|dias?|giorni|gg|dagen|dgn|dagar|dage|dni|gun|дн\w*|ημερες|天|日|일"
WEEKS = (
    r"w|wks?|weeks?|wo|wochen?|sem|semaines?|semanas?|sett|settiman[ae]|weken|wkn|veckor|uger|tygodni\w*|hafta|"
    r"нед\w*|周|週間?|주"
)
MONTHS = r"m|mos?|mths?|months?|monaten?|monat|mon|mois|mes|meses|mes[ei]|maand|maanden|mnd|мес\w*|个?月"
YEARS = r"years?|yrs?|jahren?|jahr|ans|annees?|anos?|ann[io]|jaar|jaren"
HOURS = r"h|hrs?|hours?|stunden|heures?|horas?|ore|uur|uren"
WORKING_DAYS = (
    r"(working|business|work) ?days?|wd|(werk|arbeits)tagen?|[aw]t$|(jours|j) ouvr\w+|"
    r"dias (habiles|laborables|uteis)|(giorni|gg) lav\w*|werkdagen"
)
CURRENCY = (
    r"(us|ca?|au?|nz|r)?[$]|[€£¥₽₺₹₩円元]|eur|euros?|usd|gbp|chf|cad|aud|nzd|sek|nok|dkk|pln|czk|inr|jpy|kr|zl|руб"
)
PACKS = r"cases?|cs|packs?|box|boxes|cartons?|ctn|pallets?|dozens?|kartons?|colis|cajas?"
PIECES = r"units?|pcs?|pieces?|each|ea|nos|st|stk|stuck|stuks|uds?|unidades|unites?|pz|szt|adet|шт|个|個|kg|l|m"
