"""The headings of a stock report."""

from scn_agents.records.catalogue.vocabulary.column import NOT_UNITS, Column
from scn_agents.records.catalogue.vocabulary.keys import AMOUNT, KEYS

STOCK = KEYS | {
    "on_hand": Column(
        "the quantity on hand",
        (
            """on hand, quantity on hand, on hand quantity, on hand current, stock on hand, units on hand, soh, qoh,
            stock, stock quantity, quantity stock, stock level, current stock, current quantity, physical stock,
            closing stock, inventory, inventory quantity, actual quantity, balance quantity, bal quantity,
            unrestricted, unrestricted stock, unrestricted use, labst, bestand, lagerbestand, istbestand,
            bestandsmenge, vorratig, frei verwendbar, quantite stock, stock physique, stock reel, existencias,
            existencia, stock actual, a mano, cantidad a mano, giacenza, estoque, voorraad, lagersaldo, saldo,
            beholdning, stan, stan magazynowy, zasoba, stok, остаток, остатки, αποθεμα, 库存, 库存数量, 在庫, 在庫数,
            재고, 재고수량, ist menge, lagermenge, physischer bestand, quantite physique, stock fisico, esistenza,
            giacenza attuale, estoque atual, saldo estoque, fysieke voorraad, huidige voorraad, op voorraad""",
            "remaining quantity, balance",
            AMOUNT,
        ),
        r"on_hand in_stock \w*bestand",
        NOT_UNITS + r" new min max safety mindest\w+ melde\w+ sicherheits\w+ hochst\w+ reserv\w+ bestell\w+",
        implied="quantity",
    ),
    "reserved": Column(
        "the reserved quantity",
        (
            """reserved, reserved quantity, quantity reserved, reserved stock, reserved quantity on inventory,
            committed, committed quantity, quantity committed, allocated, allocated quantity, quantity allocated,
            reserviert, reservierte menge, reserve, reservee, quantite reservee, reservado, cantidad reservada,
            riservato, impegnato, gereserveerd, reserverat, reserveret, zarezerwowane, rezerwacja, rezervovano,
            rezerve, резерв, в резерве, зарезервировано, δεσμευμενα, 预留, 引当数, 예약, reservierung, reservierungen,
            reservierter bestand, res menge, reserv, reservation, reservations, alloue, comprometido, asignado,
            prenotato, empenhado, toegewezen, gereserveerde voorraad""",
        ),
        "reserved committed allocated reserviert",
        NOT_UNITS + " for",
        implied="quantity stock bestand estoque voorraad",
        resembles=r"res reserv\w* riserv\w+ gereserv\w+ commit\w+ alloc\w+ impegn\w+ compromet\w+",
    ),
    "available": Column(
        "the quantity that is not reserved",
        (
            """available, available quantity, quantity available, available stock, stock available, free, free stock,
            free quantity, free to use, free to use quantity, unreserved, verfugbar, verfugbare menge, verfugbarer
            bestand, disponible, stock disponible, quantite disponible, cantidad disponible, disponibile, disponivel,
            beschikbaar, disponibelt, dostepne, доступно, διαθεσιμο, 可用库存, 有効在庫, verf bestand, verf menge,
            freier bestand, disponibilita, estoque disponivel, vrije voorraad, beschikbare voorraad""",
        ),
        unless=NOT_UNITS,
        implied="quantity",
    ),
    "expiry": Column(
        "the expiry date",
        (
            """expiry, expiry date, expires, expires on, expiration, expiration date, exp date, use by, use by date,
            sled, sled bbd, vfdat, verfallsdatum, ablaufdatum, date peremption, date expiration, dlc, caducidad, fecha
            caducidad, scadenza, data scadenza, validade, vervaldatum, data waznosci, срок годности, годен до, 有效期,
            消費期限, 유통기한, verfall, verfalldatum, verbrauchsdatum, haltbar bis, peremption, date limite
            consommation, vencimiento, vencimento, tgt, uiterste gebruiksdatum""",
            """best before, best before date, bbd, mhd, mindesthaltbarkeitsdatum, haltbarkeitsdatum, mindestens
            haltbar bis, ddm, dluo, date durabilite minimale, consumo preferente, tmc, tht, houdbaarheidsdatum,
            houdbaar tot, bast fore, 賞味期限""",
        ),
        implied="date lot batch charge lote lotto",
        resembles=r"""exp expir\w+ best_before \w*haltbar\w* verfall\w* ablauf\w* mhd perem\w+ dlc cad caduc\w+
        venc\w* scad\w* validade houdbaar\w* verval\w* tht""",
    ),
}
