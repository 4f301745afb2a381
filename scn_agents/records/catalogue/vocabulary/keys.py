"""The headings that all exports share."""

from scn_agents.records.catalogue.vocabulary.column import Column

AMOUNT = """quantity, units, pcs, menge, anzahl, quantite, cantidad, unidades, quantita, quantidade, aantal, antal,
    ilosc, mnozstvi, miktar, adet, количество, кол-во, ποσοτητα, 数量, 수량"""

PRODUCT = Column(
    "the product's code",
    (
        """sku, sku code, sku id, internal reference, default code, code, item code, item no, item number, item id,
        item #, product code, product id, product no, product number, product ref, article no, article number, article
        code, part no, part number, stock code, material, material number, matnr, no., artikelnummer, artikelnr, art
        nr, artikelcode, materialnummer, interne referenz, nr, reference interne, code article, code produit,
        referencia interna, codigo, codigo articulo, codigo producto, codice, codice articolo, varenummer, varenr,
        kod, indeks, kod towaru, stok kodu, urun kodu, артикул, код, κωδικος, 商品编码, 商品コード, 品番, 상품코드,
        art no, art code, art ref, artikel nr, mat nr, produktnummer, ref article, ref produit, ref interne, no
        article, ref articulo, ref producto, no articulo, codice prodotto, codigo produto, codigo artigo, ref artigo,
        productcode, productnummer""",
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
        """name, item name, product name, article name, title, product title, material description, short text, maktx,
        bezeichnung, artikelbezeichnung, artikelname, produktname, materialkurztext, kurztext, designation, libelle,
        nom, nombre, nome, naam, namn, navn, nazwa, nazev, urun adi, наименование, название, 商品名, 商品名称, 名称,
        品名, 상품명, bez, artikeltext, libelle article, designation article, nom produit, denominacion, designacao,
        artikelnaam, productnaam""",
        """description, item description, product description, desc, display name, beschreibung, descripcion,
        descrizione, descricao, omschrijving, benamning, beskrivelse, opis, popis, aciklama, описание, περιγραφη,
        descr, descripcion articulo, descrizione articolo, descricao produto, artikelomschrijving""",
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
KEYS = {"product": PRODUCT, "place": PLACE, "description": DESCRIPTION}

_ANY_CODE = Column(
    "a code, of whatever",
    ("code, no, nr, kod, indeks, код, κωδικος, reference, id, unique id, handle",),
)


def is_product_heading(heading: str, beside_place: bool = False) -> bool:
    """In a file that need not have products. A bare "Code" names one only beside a place, which it could be too."""
    return PRODUCT.is_named_by(heading) and (beside_place or not _ANY_CODE.is_named_by(heading))
