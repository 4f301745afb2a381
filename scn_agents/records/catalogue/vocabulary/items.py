"""The headings of an item list."""

from scn_agents.records.catalogue.vocabulary.column import NOT_UNITS, WORTH, Column
from scn_agents.records.catalogue.vocabulary.keys import KEYS

_NOT_PER_UNIT = (
    r"total case pack box carton pallet amount value currency date method center centre compare list_name group "
    r"includes adjusted shipping freight holding order margin change unit_of"
)
_TIMES = """lead time, lt, delay, delivery time, lieferzeit, wbz, wiederbeschaffungszeit, delai, delai livraison, delai
    appro, plazo, plazo entrega, tiempo entrega, tempo consegna, tempi consegna, prazo, prazo entrega, levertijd"""
_SPREADS = """sd, std, std dev, stdev, deviation, standard deviation, sigma, spread, variability, standardabweichung,
    stdabw, abweichung, streuung, schwankung, ecart type, variabilite, desviacion, desviacion estandar, desviacion
    tipica, desv, deviazione standard, dev std, variabilita, desvio, desvio padrao, standaardafwijking, spreiding"""
_SPREADS_OF_TIMES = ",".join(
    f"{time} {spread}, {spread} {time}" for time in _TIMES.split(",") for spread in _SPREADS.split(",")
)

ITEMS = KEYS | {
    "variant": Column(
        "the variant",
        (
            """variation name, variation, variant, variant name, variant title, option1 value, variante, ausfuhrung,
            declinaison, variacion, variacao, uitvoering""",
        ),
        is_literal=True,
    ),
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
            리드타임, lieferdauer, lz, wiederbeschaffung, wiederbeschaffungsdauer, delai reapprovisionnement, delai
            fournisseur, plazo aprovisionamiento, plazo reposicion, tiempo reposicion, plazo proveedor, tempo
            approvvigionamento, tempo riordino, tempo entrega, prazo reposicao, prazo fornecedor, levertermijn,
            leveringstermijn, leveringstijd""",
        ),
        r"lead_?time \w*lieferzeit delai plazo levertijd delivery_days 交货期 リードタイム",
        r"""customer sales? manufacturing manuf safety security sd std stdev deviation variance sigma demand client
        cliente kunde\w* \w*abweichung streuung schwankung ecart desviacion deviazione desvio \w*afwijking spreiding
        variab\w+ payment paiement reglement pago pagamento peremption conservation caducidad validade""",
        is_duration=True,
        resembles=r"""lead lt wbz \w*beschaffung\w* liefer(zeit|frist|dauer|tage)\w* appro\w*ment appro reappro\w*
        livraison entrega consegna prazo lever(tijd|termijn|dagen)\w* delivery transit""",
    ),
    "lead_time_sd": Column(
        "the standard deviation of the lead time",
        (_SPREADS_OF_TIMES,),
        is_duration=True,
    ),
    "shelf_life": Column(
        "the shelf life",
        (
            """shelf life, total shelf life, expiration time, expiration calculation, mhdhb, haltbarkeit, mhd,
            gesamthaltbarkeit, duree vie, duree conservation, vida util, durata, validade, houdbaarheid, hallbarhet,
            holdbarhed, trwalosc, trvanlivost, raf omru, срок годности, 保质期, 賞味期間, 유통기한, product life,
            haltbarkeitsdauer, mindesthaltbarkeit, haltbar, lagerdauer, dlc, ddm, dluo, duree dlc, duree validite,
            conservation, delai peremption, delai conservation, caducidad, plazo caducidad, vita utile, durata
            conservazione, conservazione, scadenza, prazo validade, houdbaarheidstermijn, houdbaarheidsduur, houdbaar,
            tht, tht termijn""",
        ),
        is_duration=True,
        unless="date datum fecha data",
        resembles=r"""shelf_?life expir\w+ \w*haltbar\w* mhd restlaufzeit verfall\w* peremption dlc caducidad scadenza
        validade houdbaar\w* tht""",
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
            кратность, упаковка, συσκευασια, 箱规, 包装数量, 入数, 입수, verp einheit, verpackungsmenge,
            packungsinhalt, kartoninhalt, stuck karton, stuck vpe, inhalt vpe, bestellvielfaches, multiple commande,
            multiple achat, quantite colis, quantite carton, unites colis, unites carton, cdt, cantidad caja, unidades
            embalaje, unidades bulto, multiplo pedido, multiplo compra, pezzi cartone, pezzi collo, pezzi conf,
            quantita confezione, multiplo ordine, multiplo acquisto, unidades caixa, quantidade caixa, quantidade
            embalagem, bestelveelvoud, veelvoud, aantal doos, stuks doos, doosinhoud, colli inhoud""",
        ),
        r"pack_size case_pack case_size order_multiple",
        unless=f"{WORTH} prix preis precio prezzo preco prijs weight gewicht poids peso ean barcode",
        implied="quantity",
        resembles=r"""packs? packag\w+ cases? cartons? multipl\w+ inner outer \w*verpack\w+ packung\w* gebinde\w* vpe
        karton\w* colis\w* conditionn\w+ cajas? embala\w+ confezion\w+ imball\w+ caixas? \w*verpakking\w* doos
        colli""",
    ),
    "min_order": Column(
        "the minimum order",
        (
            """moq, min order, minimum order, min order quantity, minimum order quantity, minimum purchase quantity,
            minimum lot size, min lot size, bstmi, mindestbestellmenge, mindestmenge, mindestabnahme,
            mindestlosgrosse, mbm, minimum commande, commande minimum, commande minimale, quantite minimale commande,
            quantite minimum commande, pedido minimo, cantidad minima pedido, ordine minimo, minimo ordine, minimale
            afname, minimale bestelhoeveelheid, minsta order, minimalne zamowienie, minimalni objednavka, minimum
            siparis, минимальный заказ, минимальная партия, ελαχιστη παραγγελια, 最小起订量, 起订量, 最小発注数,
            최소주문수량, min purchase, min buy, min bestellmenge, mind best menge, min abnahme, mindestabnahmemenge,
            mindestbestellung, minimalbestellmenge, minimum achat, qmc, compra minima, lote minimo, lotto minimo,
            minimo acquisto, minimo ordinabile, encomenda minima, minimumafname, minimum bestelaantal,
            minimumbestelhoeveelheid, minimale bestelling, minimale bestelgrootte, quantite minimum a commander""",
        ),
        "moq",
        rf"{WORTH} prix \w*preis precio prezzo preco \w*prijs",
        implied="quantity supplier vendor fournisseur proveedor fornitore fornecedor",
        resembles=r"min mini minim\w+ mind mindest\w* moq",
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
            einstandspreis, standardpreis, prix achat, cout unitaire, prix revient, precio compra, precio coste,
            precio costo, coste unitario, costo unitario, prezzo acquisto, preco custo, preco compra, inkoopprijs,
            kostprijs, inkopspris, kostpris, indkøbspris, cena zakupu, koszt, nakupni cena, alis fiyati, maliyet,
            себестоимость, закупочная цена, цена закупки, κοστος, 成本, 进价, 采购价, 原価, 仕入単価, 원가, pu achat,
            prix achat unitaire, pamp, pmp, prezzo costo, costo acquisto, custo unitario""",
            "last purchase rate, last purchase price",
        ),
        r"costs? purchase_price einkaufspreis",
        _NOT_PER_UNIT,
    ),
    "cost_per": Column(
        "the number of units that the cost is for",
        (
            """price unit, peinh, preiseinheit, pe, ek preiseinheit, preiseinheit ek, unite de prix, unidad de
            precio, unita di prezzo, unidade de preco, prijseenheid""",
        ),
        is_literal=True,
    ),
    "price_per": Column(
        "the number of units that the selling price is for",
        ("sales price unit, vk preiseinheit, preiseinheit vk",),
        is_literal=True,
    ),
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
            bestellpunkt, point commande, seuil reapprovisionnement, punto pedido, punto reorden, punto riordino,
            ponto pedido, bestelpunt, bestallningspunkt, punkt zamowienia, точка заказа, 再订货点, 発注点, 재주문점,
            seuil commande, seuil alerte, punto reposicion, livello riordino, ponto encomenda, ponto reposicao,
            bestelniveau""",
            """min stock, minimum stock, min level, minimum level, min stock level, minimum stock level, minimum
            inventory, mindestbestand, minimalbestand, stock minimum, stock min, stock mini, stock minimo, scorta
            minima, estoque minimo, minimumvoorraad, stan minimalny, минимальный остаток, 最低库存, min bestand, min
            voorraad, existencia minima, giacenza minima""",
        ),
        unless=NOT_UNITS,
        implied="quantity",
    ),
    "maximum": Column(
        "the maximum stock",
        (
            """max, maximum, max quantity, maximum quantity, max stock, maximum stock, max level, maximum level, max
            stock level, maximum stock level, maximum inventory, order up to, order up to level, par level, mabst,
            hochstbestand, maximalbestand, stock maximum, stock max, stock maxi, quantite maximale, quantite max,
            maximo, stock maximo, cantidad maxima, scorta massima, quantita massima, estoque maximo, maximumvoorraad,
            stan maksymalny, максимум, максимальный остаток, 最高库存, 最大在庫, max bestand, max voorraad, existencia
            maxima, giacenza massima""",
        ),
        unless=NOT_UNITS,
        implied="quantity",
    ),
    "active": Column(
        "whether it is still bought",
        (
            """active, is active, enabled, can be purchased, is purchase item, allow purchase, aktiv, actif, activo,
            attivo, ativo, actief, aktywny, aktivni, aktif, активен, активный, ενεργο, 启用, 有効""",
            "status, item status, product status, statut, estado, stato, статус",
        ),
        resembles=r"\w*status statut etat estado stato situacao discontinu\w+ \w*sperr\w* auslauf\w*",
        unless="tax stock inventory",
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
