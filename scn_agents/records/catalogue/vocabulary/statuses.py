"""What a status says of a product or an order."""

import re

from scn_agents.records.cells import headings

INACTIVE = headings.any_word(
    r"""inactive not_active archived discontinued disabled blocked obsolete delisted deleted ended end_of_life eol
    inaktiv gesperrt ausgelistet archiviert inactif archive inactivo descatalogado inattivo inativo inactief
    неактив\w+ 停用"""
)
ACTIVE = re.compile(r"active|enabled|live|current|new|aktiv|actif|activo|attivo|ativo|actief|актив\w+|启用")

UNSALEABLE = headings.any_word(
    r"""blocked quarantin\w+ damaged expired on_hold gesperrt sperr\w+ quarant\w+ defekt bloquee? perimee? bloquead[oa]
    cuarentena caducad[oa] bloccat[oa] scadut[oa] geblokkeerd quarentena"""
)

CANCELLED = headings.any_word(
    r"""closed cancel\w* void\w* rejected deleted geschlossen storn\w+ abgebrochen annul\w+ clotur\w+ fermee?
    cerrad[oa] anulad[oa] chius[oa] fechado gesloten geannuleerd stangd makulerad lukket zamkniete anulowan\w zruseno
    uzavreno fechada encerrad[oa] soldee? afgesloten vervallen geloscht abgelehnt refusee? rechazad[oa] iptal kapali
    закрыт\w? отмен\w+ ακυρ\w+ 关闭 取消 キャンセル 취소"""
)
STILL_OPEN = headings.any_word(
    r"""part partial\w* partly not un(received|delivered) to_receive to_be awaiting teil\w+ nicht partiel\w* non
    parcial\w* no nao niet parzial\w+ deels gedeeltelijk czesciowo частично не 部分 一部 未"""
)
"""It outweighs a word for arrived, as in "partially received"."""
ARRIVED = headings.any_word(
    r"""done complete completed finished received delivered fulfilled to_bill abgeschlossen erledigt geliefert
    erhalten termine\w* recue? livree? fait recibid[oa] entregad[oa] hecho ricevut[oa] evas[oa] consegnat[oa]
    recebid[oa] receptionnee? completad[oa] completat[oa] afgehandeld afgerond voltooid entregue concluid[oa]
    ontvangen geleverd zrealizowan\w получен\w? выполнен\w? 完成 完了 완료"""
)
DRAFT = headings.any_word(
    r"draft rfq quotation quote to_approve entwurf angebot\w* brouillon borrador bozza rascunho concept черновик 草稿"
)
OPEN = headings.any_word(
    r"""open ordered order purchase confirmed approved released sent submitted issued placed pending waiting ready
    shipped transit locked late overdue delayed backorder\w* active offen bestellt bestatigt freigegeben ouverte?
    confirmee? cours abiert[oa] pendiente confirmad[oa] apert[oa] abert[oa] confermat[oa] pendente besteld bevestigd
    commandee? envoyee? enviad[oa] inviat[oa] otwarte открыт\w?"""
)
HALF_CANCELLED = headings.any_word(
    r"(not|partially|partly|nicht|teilweise|non|partiellement|no|parcialmente|niet|deels)_(cancel|clos|storn|geschl|"
    r"annul|clotur|anul|cerr|chius|geannul|geslot)\w+"
)
