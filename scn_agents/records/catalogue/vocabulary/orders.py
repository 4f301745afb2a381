"""The headings of open orders."""

from scn_agents.records.catalogue.vocabulary.column import NOT_UNITS, WORTH, Column
from scn_agents.records.catalogue.vocabulary.keys import AMOUNT, KEYS

BILLING = r"""bill\w* invoic\w+ pay\w* paid rechnung\w* zahl\w+ factu\w+ paiement pag[oa]\w* fattur\w+ fatura\w*
    betaal\w+"""
"""A status of these says nothing of the goods."""
_OF_AN_ORDER = """purchase order po line document header bestellung position commande ligne achat livraison reception
    pedido linea orden compra entrega ordine riga acquisto consegna encomenda linha bestelling regel"""
_CANCELLED = "cancelled, canceled, storniert, storno, annule, anulado, cancelado, annullato, geannuleerd"

OPEN_ORDERS = KEYS | {
    "reference": Column(
        "the order's number",
        (
            """po, po number, po no, po #, po id, purchase order, purchase order number, order, order no, order
            number, order id, order reference, document no, purchasing document, ebeln, bestellung, bestellnummer,
            bestellnr, belegnr, einkaufsbeleg, commande, n° commande, numero commande, pedido, n pedido, numero
            pedido, ordine, numero ordine, ordernummer, zamowienie, заказ, номер заказа, 订单号, 発注番号, best nr,
            bestell nr, bon commande, no bc, encomenda, no encomenda, inkooporder, inkoopordernummer, bestelnummer,
            ordernr""",
            "reference, ref, id",
        ),
    ),
    "ordered": Column(
        "the quantity ordered",
        (
            """ordered, ordered quantity, quantity ordered, order quantity, units ordered, po quantity, scheduled
            quantity, bestellt, bestellmenge, bestellte menge, quantite commandee, quantity commandee, cantidad
            pedida, quantita ordinata, ordinato, quantidade pedida, besteld, aantal besteld, bestallt, zamowiono,
            заказано, 订购数量, 発注数, 발주수량, best menge, unidades pedidas, cantidad solicitada, quantidade
            encomendada, bestelaantal, bestelhoeveelheid""",
            AMOUNT + ", demand, on order, quantity on order, incoming",
        ),
        unless=NOT_UNITS,
        implied="quantity",
    ),
    "received": Column(
        "the quantity received",
        (
            """received, received quantity, quantity received, units received, already received, delivered, delivered
            quantity, quantity delivered, gr quantity, done, quantity done, wemng, geliefert, gelieferte menge, menge
            geliefert, bereits geliefert, erhalten, erhaltene menge, recu, recue, quantite recue, quantity recue,
            livre, quantite livree, recibido, cantidad recibida, entregado, ricevuto, quantita ricevuta, consegnato,
            recebido, quantidade recebida, ontvangen, geleverd, mottaget, modtaget, otrzymano, przyjeto, teslim
            alinan, получено, 已收数量, 入荷数, 입고수량, gel menge, we menge, wareneingangsmenge, receptionne, deja
            livre, deja recu, servido, quantita evasa, entregue""",
        ),
        r"received delivered geliefert\w*",
        NOT_UNITS + " date on by not to be completely fully % status",
        implied="quantity",
        resembles=r"rec rcvd recv\w* recu\w* recib\w+ ricev\w+ receb\w+ ontv\w* wareneingang\w*",
    ),
    "remaining": Column(
        "the quantity still to come",
        (
            """remaining, remaining quantity, quantity remaining, outstanding, outstanding quantity, quantity
            outstanding, open quantity, quantity open, pending, pending quantity, balance, balance quantity, quantity
            due, due quantity, still to be delivered, still to be delivered quantity, to be delivered, offen, offene
            menge, restmenge, restbestellungsmenge, noch zu liefern, reste, reste a livrer, reliquat, quantite
            restante, pendiente, cantidad pendiente, residuo, quantita residua, pendente, openstaand, pozostalo,
            осталось, 未交数量, 発注残, noch offen, ruckstand, restant, reste a recevoir, pendiente recibir, pendiente
            servir, da ricevere, da consegnare, da evadere, a receber, nog te ontvangen, nog te leveren""",
            "quantity to receive, to receive",
        ),
        "outstanding remaining",
        NOT_UNITS + " invoice invoiced bill billed",
        implied="quantity",
    ),
    "due": Column(
        "the due date",
        (
            """due, due date, date due, due on, eta, expected, expected date, date expected, expected on, expected
            arrival, expected arrival date, estimated arrival, expected delivery, expected delivery date, expected
            receipt date, arrival, arrival date, delivery, delivery date, deliv date, eindt, liefertermin,
            lieferdatum, fallig, fallig am, erwartete ankunft, erwartetes wareneingangsdatum, date livraison,
            livraison prevue, date prevue, arrivee prevue, echeance, fecha entrega, fecha prevista, entrega prevista,
            llegada prevista, data consegna, consegna prevista, data prevista, data entrega, leverdatum,
            leveransdatum, leveringsdato, termin dostawy, data dostawy, datum dodani, teslim tarihi, дата поставки,
            ημερομηνια παραδοσης, 交货日期, 到货日期, 納期, 入荷予定日, 납기일, liefertag, lieferwoche, liefer kw,
            delivery week, voraussichtlich liefertermin, voraussichtlicher liefertermin, voraussichtliches
            lieferdatum, voraussichtliche lieferung, erwartetes lieferdatum, bestatigter liefertermin, reception
            prevue, livraison estimee, livraison confirmee, semaine livraison, entrega estimada, prevista entrega,
            recepcion prevista, fecha llegada, prevista consegna, consegna confermata, arrivo previsto, data arrivo,
            previsao entrega, previsao chegada, verwachte leverdatum, verwachte levering, verwachte ontvangstdatum,
            verwacht, afleverdatum, leveringsdatum, leverweek""",
            """promised date, promised receipt date, planned receipt date, planned date, date planned, scheduled date,
            schedule date, receipt date, geplanter liefertermin, geplantes lieferdatum, geplande leverdatum""",
            """required by, required date, reqd by date, requested receipt date, need by, wunschtermin,
            wunschliefertermin, livraison souhaitee, entrega solicitada, consegna richiesta, gewenste leverdatum""",
        ),
        r"eta expected arrival due",
        WORTH + " quantity qty payment invoice days",
        implied="date purchase order po line",
    ),
    "placed": Column(
        "the date of the order",
        (
            """order date, date ordered, ordered on, po date, placed, placed on, date placed, confirmation date,
            document date, transaction date, bedat, bestelldatum, belegdatum, bestellt am, date commande, fecha
            pedido, data ordine, data pedido, besteldatum, orderdatum, data zamowienia, дата заказа, 订单日期, 発注日,
            best datum, bestell datum, auftragsdatum, fecha orden, fecha emision, data documento, data encomenda, data
            emissao, besteld op, datum bestelling""",
            "created, created on, created at, order deadline, posting date",
        ),
        implied="purchase achat compra acquisto",
    ),
    "status": Column(
        "the status",
        (
            """status, state, order status, po status, line status, receipt status, delivery status, bestellstatus,
            statut, etat, estado, stato, situacao, stav, durum, статус, κατασταση, 状态, ステータス, 状態, 상태,
            lieferstatus, positionsstatus, belegstatus, auftragsstatus, situacion, orderstatus, bestelstatus,
            regelstatus""",
        ),
        unless=BILLING,
        implied=_OF_AN_ORDER,
        resembles=r"\w*status statut etat estado stato situac\w+",
    ),
    "closed": Column(
        "whether the order is closed",
        (
            f"""closed, completed, completely received, fully received, delivery completed, deliv compl, deletion
            indicator, elikz, loekz, erledigt, abgeschlossen, geschlossen, endlieferung, loschkennzeichen, cloture,
            cerrado, chiuso, fechado, gesloten, afgesloten, {_CANCELLED}""",
        ),
        implied=f"is flag {_OF_AN_ORDER}",
        resembles=r"closed \w*geschlossen clotur\w+ soldee? cerrad[oa] chius[oa] fechad[oa] \w*gesloten",
    ),
    "cancelled": Column(
        "the quantity cancelled",
        (f"{_CANCELLED}, stornomenge, stornierte menge, cancel quantity",),
        unless=f"{NOT_UNITS} date by reason",
        implied="quantity units unidades",
        resembles=r"canc\w* storn\w+ annul\w+ anulad[oa]s? geannul\w+",
    ),
    "unit": Column("the unit", ("unit, uom, unit measure, unit measure code, order unit, einheit, unite, unidad",)),
}
