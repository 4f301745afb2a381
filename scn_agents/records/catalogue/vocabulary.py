"""What business systems call the columns of an item list, a stock report and open orders."""

import re
from dataclasses import dataclass
from functools import cached_property

from scn_agents.records.cells import headings
from scn_agents.records.cells.headings import words

DAYS = r"d|t|j|days?|tagen?|tage?|jours?|dias?|giorni|gg|dagen|dagar|dage|dni|gun|дн\w*|ημερες|天|日|일"
WEEKS = r"w|wks?|weeks?|wochen?|semaines?|semanas?|settiman[ae]|weken|veckor|uger|tygodni\w*|hafta|нед\w*|周|週間?|주"
MONTHS = r"m|mos?|months?|monaten?|monat|mois|mes|meses|mesi|maanden|мес\w*|个?月"
WORKING_DAYS = r"(working|business|work) ?days?|wd|(werk|arbeits)tagen?|jours ouvr\w+|dias (habiles|uteis)|werkdagen"
CURRENCY = (
    r"(us|ca?|au?|nz|r)?[$]|[€£¥₽₺₹₩円元]|eur|euros?|usd|gbp|chf|cad|aud|nzd|sek|nok|dkk|pln|czk|inr|jpy|kr|zl|руб"
)
PACKS = r"cases?|cs|packs?|box|boxes|cartons?|ctn|pallets?|dozens?|kartons?|colis|cajas?"
PIECES = r"units?|pcs?|pieces?|each|ea|nos|st|stk|stuck|stuks|uds?|unidades|unites?|pz|szt|adet|шт|个|個|kg|l|m"

_FILLERS = re.compile(
    r"\b(in|en|of|the|de|du|des|del|di|da|do|d|la|le|per|default|variant|not editable|ex|excl|net|netto|vat|ht|lcy|"
    rf"{CURRENCY.replace('[$]', 'dollars?')})\b|[€$£¥:]"
)
_TIME_UNITS = re.compile(rf"\b({WORKING_DAYS}|calendar|{DAYS}|{WEEKS}|{MONTHS})\b")
_QUANTITY = re.compile(r"\b(qty|qte|qta|qtd|quantities)\b")


def _plain(heading: str) -> str:
    return " ".join(_FILLERS.sub(" ", _QUANTITY.sub("quantity", words(heading))).split())


@dataclass(frozen=True)
class Column:
    """`names` are lists of whole headings, the surest list first, with commas between the headings.

    Failing those, a heading may have one of the words `hints`, and none of `unless`.
    """

    meaning: str
    names: tuple[str, ...]
    hints: str = ""
    unless: str = ""
    is_duration: bool = False

    @cached_property
    def _ranks(self) -> dict[str, int]:
        ranked = reversed(list(enumerate(self.names)))
        return {_plain(name).replace(" ", ""): rank for rank, names in ranked for name in names.split(",")}

    def rank(self, heading: str) -> int | None:
        """Lower is surer, and None is no match. Odoo writes a related record's field as Vendors/Lead Time."""
        if (rank := self._rank_as_a_whole(heading)) is not None:
            return rank
        if self.unless and headings.any_word(self.unless).fullmatch(words(heading)):
            return None
        for part in (re.sub(r"[(\[].*?[)\]]", "", heading), heading.rpartition("/")[2]):
            if (rank := self._rank_as_a_whole(part)) is not None:
                return rank
        return HINTED if self.hints and headings.any_word(self.hints).fullmatch(words(heading)) else None

    def _rank_as_a_whole(self, heading: str) -> int | None:
        plain = _TIME_UNITS.sub("", _plain(heading)) if self.is_duration else _plain(heading)
        key = plain.replace(" ", "")
        return self._ranks.get(key) if key else None


HINTED = 9
"""The rank of a heading that only has a telling word."""
_WORTH = r"values? amount total \w*wert valeur valor\w* importe montant price cost"
_NOT_UNITS = f"{_WORTH} days weeks {PACKS.replace('|', ' ')}"
_NOT_PER_UNIT = (
    r"total case pack box carton pallet amount value currency date method center centre compare list_name group "
    r"includes adjusted shipping freight holding order margin change unit_of"
)
_AMOUNT = """quantity, units, pcs, menge, anzahl, quantite, cantidad, unidades, quantita, quantidade, aantal, antal,
    ilosc, mnozstvi, miktar, adet, количество, кол-во, ποσοτητα, 数量, 수량"""

PRODUCT = Column(
    "the product's code",
    (
        """sku, sku code, sku id, internal reference, default code, code, item code, item no, item number, item id,
        item #, product code, product id, product no, product number, product ref, article no, article number,
        article code, part no, part number, stock code, material, material number, matnr, no., artikelnummer,
        artikelnr, art nr, artikelcode, materialnummer, interne referenz, nr, reference interne, code article,
        code produit, referencia interna, codigo, codigo articulo, codigo producto, codice, codice articolo,
        varenummer, varenr, kod, indeks, kod towaru, stok kodu, urun kodu, артикул, код, κωδικος, 商品编码, 商品コード,
        品番, 상품코드""",
        """product, item, article, part, plu, artikel, produkt, produit, producto, articulo, prodotto, articolo,
        produto, artigo, vare, towar, zbozi, urun, товар, номенклатура, προιον, ειδος, 商品, 产品, 製品, 品目, 상품,
        reference, ref, referencia, id, unique id""",
        "barcode, ean, upc, gtin, handle",
    ),
    r"skus? products? items? articles? artikel\w* produkt\w* produit producto articulo articolo produto товара? 商品",
    r"group category type class status \w*gruppe count quantity qty cost price supplier vendor weight",
)
DESCRIPTION = Column(
    "the description",
    (
        """name, item name, product name, article name, title, product title, material description, short text,
        maktx, bezeichnung, artikelbezeichnung, artikelname, produktname, materialkurztext, kurztext, designation,
        libelle, nom, nombre, nome, naam, namn, navn, nazwa, nazev, urun adi, наименование, название, 商品名,
        商品名称, 名称, 品名, 상품명""",
        """description, item description, product description, desc, display name, beschreibung, descripcion,
        descrizione, descricao, omschrijving, benamning, beskrivelse, opis, popis, aciklama, описание, περιγραφη""",
        "product, item, article, artikel, produkt, produit, producto, articulo, prodotto, produto, товар",
    ),
)
PLACE = Column(
    "the place",
    (
        """deliver to, ship to, ship to location, destination, destination location, delivery location, deliver to
        location, target warehouse, lieferort, lieferung an, livrer a, lieu livraison, destino, entregar a,
        destinazione""",
        """place, store, shop, site, branch, outlet, warehouse, depot, plant, store name, shop name, warehouse name,
        store code, store id, store no, warehouse code, whse, werk, werks, filiale, standort, lager, magasin, boutique,
        entrepot, tienda, sucursal, almacen, negozio, magazzino, loja, filial, armazem, winkel, vestiging, magazijn,
        butik, sklep, magazyn, prodejna, sklad, magaza, depo, sube, магазин, склад, καταστημα, αποθηκη, 门店, 店舗,
        仓库, 倉庫, 매장""",
        """location, location code, location name, location id, lagerort, lagerortcode, ort, emplacement, lieu,
        ubicacion, ubicazione, local, locatie, storage location, sloc""",
    ),
    r"stores? shops? location branch warehouse filiale standort magasin tienda",
    r"bin shelf source from quantity qty stock price enabled count type supplier vendor",
)
_KEYS = {"product": PRODUCT, "place": PLACE, "description": DESCRIPTION}

ITEMS = _KEYS | {
    "supplier": Column(
        "the supplier",
        (
            """supplier name, vendor name, lieferantenname, nom fournisseur, nombre proveedor""",
            """supplier, vendor, vendors, suppliers, main supplier, preferred supplier, preferred vendor, primary
            vendor, primary supplier, seller, lieferant, hauptlieferant, kreditor, fournisseur, proveedor, fornitore,
            fornecedor, leverancier, leverantor, leverandør, dostawca, dodavatel, tedarikci, поставщик, προμηθευτης,
            供应商, 仕入先, 공급업체""",
            "vendor no, vendor id, supplier no, supplier id, supplier code, lifnr, kreditorennr, lieferantennummer",
        ),
        r"supplier vendor lieferant fournisseur proveedor fornitore",
        r"item sku part product code article ref price cost lead time moq pack min minimum delai plazo",
    ),
    "lead_time": Column(
        "the lead time",
        (
            """lead time, lt, lead, delivery lead time, supplier lead time, vendor lead time, purchase lead time, lead
            time calculation, delivery time, planned delivery time, planned deliv time, pl deliv time, plifz,
            lieferzeit, lieferfrist, planlieferzeit, wiederbeschaffungszeit, beschaffungszeit, wbz, delai, delai
            livraison, delai approvisionnement, plazo, plazo entrega, tiempo entrega, tempo consegna, tempi consegna,
            prazo, prazo entrega, levertijd, ledtid, leveranstid, leveringstid, czas dostawy, czas realizacji, dodaci
            lhuta, teslim suresi, tedarik suresi, срок поставки, χρονος παραδοσης, 交货期, 提前期, リードタイム, 納期,
            리드타임""",
        ),
        r"lead_?time \w*lieferzeit delai plazo levertijd delivery_days 交货期 リードタイム",
        r"customer sales? manufacturing manuf safety security sd std stdev deviation variance sigma demand client",
        is_duration=True,
    ),
    "lead_time_sd": Column(
        "the standard deviation of the lead time",
        (
            """lead time sd, sd lead time, lead time std, lead time std dev, lead time stdev, lead time deviation, lead
            time standard deviation, standard deviation lead time, std dev lead time, lead time sigma, lt sd, delay sd,
            standardabweichung lieferzeit, lieferzeit standardabweichung, ecart type delai, desviacion plazo""",
        ),
        is_duration=True,
    ),
    "shelf_life": Column(
        "the shelf life",
        (
            """shelf life, total shelf life, expiration time, expiration calculation, mhdhb, haltbarkeit, mhd,
            gesamthaltbarkeit, duree vie, duree conservation, vida util, durata, validade, houdbaarheid, hallbarhet,
            holdbarhed, trwalosc, trvanlivost, raf omru, срок годности, 保质期, 賞味期間, 유통기한""",
        ),
        is_duration=True,
    ),
    "pack_size": Column(
        "the pack size",
        (
            """pack size, pack, case pack, case size, case quantity, pack quantity, units case, units pack, units box,
            units carton, quantity case, quantity pack, carton quantity, carton size, box quantity, order multiple,
            multiple, multiple quantity, quantity multiple, rounding value, bstrf, vpe, ve, verpackungseinheit,
            gebinde, gebindegrosse, packungsgrosse, rundungswert, losgrossenrundungsfaktor, colisage, conditionnement,
            pcb, unidades por caja, unidades caja, multiplo, embalaje, confezione, pezzi confezione, imballo,
            embalagem, verpakking, verpakkingseenheid, colli, kolli, forpackning, opakowanie, baleni, koli adedi,
            кратность, упаковка, συσκευασια, 箱规, 包装数量, 入数, 입수""",
        ),
        r"pack_size case_pack case_size order_multiple",
    ),
    "min_order": Column(
        "the minimum order",
        (
            """moq, min order, minimum order, min order quantity, minimum order quantity, minimum purchase quantity,
            minimum lot size, min lot size, bstmi, mindestbestellmenge, mindestmenge, mindestabnahme, mindestlosgrosse,
            mbm, minimum commande, commande minimum, commande minimale, quantite minimale commande, quantite minimum
            commande, pedido minimo, cantidad minima pedido, ordine minimo, minimo ordine, minimale afname, minimale
            bestelhoeveelheid, minsta order, minimalne zamowienie, minimalni objednavka, minimum siparis, минимальный
            заказ, минимальная партия, ελαχιστη παραγγελια, 最小起订量, 起订量, 最小発注数, 최소주문수량""",
        ),
        "moq",
        _WORTH,
    ),
    "minimum": Column(
        "a minimum",
        (
            """min, minimum, min quantity, minimum quantity, minimal quantity, minimo, quantite minimale, quantite min,
            cantidad minima, quantita minima, минимум""",
        ),
    ),
    "cost": Column(
        "the cost of a unit",
        (
            "cost, unit cost, cost unit, cost item, item cost, cost price, kosten, cout, coste, costo, custo",
            """purchase price, purchase cost, buy price, buying price, supplier price, vendor price, standard cost,
            standard price, average cost, avg cost, last cost, last direct cost, direct unit cost, landed cost,
            valuation rate, moving price, moving average price, stprs, verpr, einkaufspreis, ek, ek preis,
            einstandspreis, standardpreis, prix achat, cout unitaire, prix revient, precio compra, precio coste, precio
            costo, coste unitario, costo unitario, prezzo acquisto, preco custo, preco compra, inkoopprijs, kostprijs,
            inkopspris, kostpris, indkøbspris, cena zakupu, koszt, nakupni cena, alis fiyati, maliyet, себестоимость,
            закупочная цена, цена закупки, κοστος, 成本, 进价, 采购价, 原価, 仕入単価, 원가""",
            "last purchase rate, last purchase price",
        ),
        r"costs? purchase_price einkaufspreis",
        _NOT_PER_UNIT,
    ),
    "cost_per": Column("the number of units that the cost is for", ("price unit, peinh, preiseinheit",)),
    "price": Column(
        "the selling price",
        (
            """sales price, sale price, selling price, sell price, retail price, standard selling rate, selling rate,
            verkaufspreis, vk, vk preis, prix vente, precio venta, pvp, prezzo vendita, preco venda, verkoopprijs,
            forsaljningspris, salgspris, cena sprzedazy, prodejni cena, satis fiyati, цена продажи, розничная цена,
            τιμη πωλησης, 售价, 零售价, 売価, 販売価格, 판매가""",
            """price, unit price, price unit sold, retail, preis, prix, precio, prezzo, preco, prijs, pris, cena,
            fiyat, цена, τιμη, 价格, 価格, 가격""",
            "list price, public price, standard rate, rrp, msrp, uvp",
        ),
        r"price verkaufspreis",
        _NOT_PER_UNIT + " cost purchase buy buying supplier vendor vendors wholesale online",
    ),
    "reorder_point": Column(
        "the reorder point",
        (
            """reorder point, reorder level, rop, order point, warehouse reorder level, minbe, meldebestand,
            bestellpunkt, point commande, seuil reapprovisionnement, punto pedido, punto reorden, punto riordino, ponto
            pedido, bestelpunt, bestallningspunkt, punkt zamowienia, точка заказа, 再订货点, 発注点, 재주문점""",
            """min stock, minimum stock, min level, minimum level, min stock level, minimum stock level, minimum
            inventory, mindestbestand, minimalbestand, stock minimum, stock min, stock mini, stock minimo, scorta
            minima, estoque minimo, minimumvoorraad, stan minimalny, минимальный остаток, 最低库存""",
        ),
        unless=_NOT_UNITS,
    ),
    "maximum": Column(
        "the maximum stock",
        (
            """max, maximum, max quantity, maximum quantity, max stock, maximum stock, max level, maximum level, max
            stock level, maximum stock level, maximum inventory, order up to, order up to level, par level, mabst,
            hochstbestand, maximalbestand, stock maximum, stock max, stock maxi, quantite maximale, quantite max,
            maximo, stock maximo, cantidad maxima, scorta massima, quantita massima, estoque maximo, maximumvoorraad,
            stan maksymalny, максимум, максимальный остаток, 最高库存, 最大在庫""",
        ),
        unless=_NOT_UNITS,
    ),
    "active": Column(
        "whether it is still bought",
        (
            """active, is active, enabled, can be purchased, is purchase item, allow purchase, aktiv, actif, activo,
            attivo, ativo, actief, aktywny, aktivni, aktif, активен, активный, ενεργο, 启用, 有効""",
            "status, item status, product status, statut, estado, stato, статус",
        ),
    ),
    "inactive": Column(
        "whether it is no longer bought",
        (
            """inactive, disabled, archived, blocked, purchasing blocked, discontinued, obsolete, delisted, deletion
            flag, inaktiv, gesperrt, einkauf gesperrt, archiviert, ausgelistet, inactif, bloque, inactivo, bloqueado,
            descatalogado, bloccato, geblokkeerd, 停用""",
        ),
    ),
}

STOCK = _KEYS | {
    "on_hand": Column(
        "the quantity on hand",
        (
            """on hand, quantity on hand, on hand quantity, on hand current, stock on hand, units on hand, soh, qoh,
            stock, stock quantity, quantity stock, stock level, current stock, current quantity, physical stock,
            closing stock, inventory, inventory quantity, actual quantity, balance quantity, bal quantity,
            unrestricted, unrestricted stock, unrestricted use, labst, bestand, lagerbestand, istbestand, bestandsmenge,
            vorratig, frei verwendbar, quantite stock, stock physique, stock reel, existencias, existencia, stock
            actual, a mano, cantidad a mano, giacenza, estoque, voorraad, lagersaldo, saldo, beholdning, stan, stan
            magazynowy, zasoba, stok, остаток, остатки, αποθεμα, 库存, 库存数量, 在庫, 在庫数, 재고, 재고수량""",
            "remaining quantity, balance",
            _AMOUNT,
        ),
        r"on_hand in_stock \w*bestand",
        _NOT_UNITS + r" new min max safety mindest\w+ melde\w+ sicherheits\w+ hochst\w+",
    ),
    "reserved": Column(
        "the reserved quantity",
        (
            """reserved, reserved quantity, quantity reserved, reserved stock, reserved quantity on inventory,
            committed, committed quantity, quantity committed, allocated, allocated quantity, quantity allocated,
            reserviert, reservierte menge, reserve, reservee, quantite reservee, reservado, cantidad reservada,
            riservato, impegnato, gereserveerd, reserverat, reserveret, zarezerwowane, rezerwacja, rezervovano,
            rezerve, резерв, в резерве, зарезервировано, δεσμευμενα, 预留, 引当数, 예약""",
        ),
        "reserved committed allocated reserviert",
        _NOT_UNITS + " for",
    ),
    "available": Column(
        "the quantity that is not reserved",
        (
            """available, available quantity, quantity available, available stock, stock available, free, free stock,
            free quantity, free to use, free to use quantity, unreserved, verfugbar, verfugbare menge, verfugbarer
            bestand, disponible, stock disponible, quantite disponible, cantidad disponible, disponibile, disponivel,
            beschikbaar, disponibelt, dostepne, доступно, διαθεσιμο, 可用库存, 有効在庫""",
        ),
        unless=_NOT_UNITS,
    ),
    "expiry": Column(
        "the expiry date",
        (
            """expiry, expiry date, expires, expires on, expiration, expiration date, exp date, use by, use by date,
            sled, sled bbd, vfdat, verfallsdatum, ablaufdatum, date peremption, date expiration, dlc, caducidad, fecha
            caducidad, scadenza, data scadenza, validade, vervaldatum, data waznosci, срок годности, годен до, 有效期,
            消費期限, 유통기한""",
            "best before, best before date, bbd, mhd, mindesthaltbarkeitsdatum, ddm, dluo, tht, bast fore, 賞味期限",
        ),
    ),
}

OPEN_ORDERS = _KEYS | {
    "reference": Column(
        "the order's number",
        (
            """po, po number, po no, po #, po id, purchase order, purchase order number, order, order no, order number,
            order id, order reference, document no, purchasing document, ebeln, bestellung, bestellnummer, bestellnr,
            belegnr, einkaufsbeleg, commande, n° commande, numero commande, pedido, n pedido, numero pedido, ordine,
            numero ordine, ordernummer, zamowienie, заказ, номер заказа, 订单号, 発注番号""",
            "reference, ref, id",
        ),
    ),
    "ordered": Column(
        "the quantity ordered",
        (
            """ordered, ordered quantity, quantity ordered, order quantity, units ordered, po quantity, scheduled
            quantity, bestellt, bestellmenge, bestellte menge, quantite commandee, quantity commandee, cantidad pedida,
            quantita ordinata, ordinato, quantidade pedida, besteld, aantal besteld, bestallt, zamowiono, заказано,
            订购数量, 発注数, 발주수량""",
            _AMOUNT + ", demand, on order, quantity on order, incoming",
        ),
        unless=_NOT_UNITS,
    ),
    "received": Column(
        "the quantity received",
        (
            """received, received quantity, quantity received, units received, already received, delivered, delivered
            quantity, quantity delivered, gr quantity, done, quantity done, wemng, geliefert, gelieferte menge, menge
            geliefert, bereits geliefert, erhalten, erhaltene menge, recu, recue, quantite recue, quantity recue,
            livre, quantite livree, recibido, cantidad recibida, entregado, ricevuto, quantita ricevuta, consegnato,
            recebido, quantidade recebida, ontvangen, geleverd, mottaget, modtaget, otrzymano, przyjeto, teslim
            alinan, получено, 已收数量, 入荷数, 입고수량""",
        ),
        r"received delivered geliefert\w*",
        _NOT_UNITS + " date on by not to be completely fully % status",
    ),
    "remaining": Column(
        "the quantity still to come",
        (
            """remaining, remaining quantity, quantity remaining, outstanding, outstanding quantity, quantity
            outstanding, open quantity, quantity open, pending, pending quantity, balance, balance quantity, quantity
            due, due quantity, still to be delivered, still to be delivered quantity, to be delivered, offen, offene
            menge, restmenge, restbestellungsmenge, noch zu liefern, reste, reste a livrer, reliquat, quantite restante,
            pendiente, cantidad pendiente, residuo, quantita residua, pendente, openstaand, pozostalo, осталось,
            未交数量, 発注残""",
            "quantity to receive, to receive",
        ),
        "outstanding remaining",
        _NOT_UNITS + " invoice invoiced bill billed",
    ),
    "due": Column(
        "the due date",
        (
            """due, due date, date due, due on, eta, expected, expected date, date expected, expected on, expected
            arrival, expected arrival date, estimated arrival, expected delivery, expected delivery date, expected
            receipt date, arrival, arrival date, delivery, delivery date, deliv date, eindt, liefertermin, lieferdatum,
            fallig, fallig am, erwartete ankunft, erwartetes wareneingangsdatum, date livraison, livraison prevue, date
            prevue, arrivee prevue, echeance, fecha entrega, fecha prevista, entrega prevista, llegada prevista, data
            consegna, consegna prevista, data prevista, data entrega, leverdatum, leveransdatum, leveringsdato, termin
            dostawy, data dostawy, datum dodani, teslim tarihi, дата поставки, ημερομηνια παραδοσης, 交货日期,
            到货日期, 納期, 入荷予定日, 납기일""",
            """promised date, promised receipt date, planned receipt date, planned date, date planned, scheduled date,
            schedule date, receipt date""",
            "required by, required date, reqd by date, requested receipt date, need by",
        ),
        r"eta expected arrival due",
        _WORTH + " quantity qty payment invoice days",
    ),
    "placed": Column(
        "the date of the order",
        (
            """order date, date ordered, ordered on, po date, placed, placed on, date placed, confirmation date,
            document date, transaction date, bedat, bestelldatum, belegdatum, bestellt am, date commande, fecha pedido,
            data ordine, data pedido, besteldatum, orderdatum, data zamowienia, дата заказа, 订单日期, 発注日""",
            "created, created on, created at, order deadline, posting date",
        ),
    ),
    "status": Column(
        "the status",
        (
            """status, state, order status, po status, line status, receipt status, delivery status, bestellstatus,
            statut, etat, estado, stato, situacao, stav, durum, статус, κατασταση, 状态, ステータス, 状態, 상태""",
        ),
    ),
    "closed": Column(
        "whether the order is closed",
        (
            """closed, is closed, cancelled, canceled, completed, completely received, fully received, delivery
            completed, deliv compl, deletion indicator, elikz, loekz, erledigt, storniert, endlieferung""",
        ),
    ),
    "unit": Column("the unit", ("unit, uom, unit measure, unit measure code, order unit, einheit, unite, unidad",)),
}

INACTIVE = headings.any_word(
    r"""inactive not_active archived discontinued disabled blocked obsolete delisted deleted ended end_of_life eol
    inaktiv gesperrt ausgelistet archiviert inactif archive inactivo descatalogado inattivo inativo inactief
    неактив\w+ 停用"""
)
ACTIVE = re.compile(r"active|enabled|live|current|new|aktiv|actif|activo|attivo|ativo|actief|актив\w+|启用")

CANCELLED = headings.any_word(
    r"""closed cancel\w* void\w* rejected deleted geschlossen storn\w+ abgebrochen annul\w+ clotur\w+ fermee? cerrad[oa]
    anulad[oa] chius[oa] fechado gesloten geannuleerd stangd makulerad lukket zamkniete anulowan\w zruseno uzavreno
    iptal kapali закрыт\w? отмен\w+ ακυρ\w+ 关闭 取消 キャンセル 취소"""
)
STILL_OPEN = headings.any_word(
    r"""part partial\w* partly not un(received|delivered) to_receive to_be awaiting teil\w+ nicht partiel\w* non
    parcial\w* no parzial\w+ deels gedeeltelijk czesciowo частично не 部分 一部 未"""
)
"""It outweighs a word for arrived, as in "partially received"."""
ARRIVED = headings.any_word(
    r"""done complete completed finished received delivered fulfilled to_bill abgeschlossen erledigt geliefert erhalten
    termine\w* recue? livree? fait recibid[oa] entregad[oa] hecho ricevut[oa] evaso consegnato recebido entregue
    concluido ontvangen geleverd zrealizowan\w получен\w? выполнен\w? 完成 完了 완료"""
)
DRAFT = headings.any_word(
    r"draft rfq quotation quote to_approve entwurf angebot\w* brouillon borrador bozza rascunho concept черновик 草稿"
)
OPEN = headings.any_word(
    r"""open ordered order purchase confirmed approved released sent submitted issued placed pending waiting ready
    shipped transit locked late overdue delayed backorder\w* active offen bestellt bestatigt freigegeben ouverte?
    confirmee? cours abiert[oa] pendiente confirmad[oa] apert[oa] abert[oa] otwarte открыт\w?"""
)
