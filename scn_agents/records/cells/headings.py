"""What headings and labels mean, in the languages that exports most often come in."""

import re
import unicodedata
from functools import lru_cache

from scn_agents.records.formats.text import folded


@lru_cache(maxsize=2**14)
def words(heading: str) -> str:
    """A heading as plain words without accents: UnitPrice and unit_price are both "unit price"."""
    text = folded(re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z])", " ", heading))
    text = "".join(c for c in unicodedata.normalize("NFD", text) if not unicodedata.combining(c))
    return " ".join(
        re.sub(r"[^\w#€$£¥%°:]", " ", unicodedata.normalize("NFC", text).replace("ł", "l").replace("ı", "i")).split()
    )


@lru_cache
def any_word(choices: str) -> re.Pattern[str]:
    """Matches a heading that has one of these words. Chinese and Japanese have no spaces."""
    spaced = "|".join(choice.replace("_", " ") for choice in choices.split() if choice[0] < "\u3000")
    unspaced = "".join(f"|.*{choice}.*" for choice in choices.split() if choice[0] >= "\u3000")
    return re.compile(rf"(.* )?({spaced})( .*)?{unspaced}")


_SUM = (
    r"(grand |sub ?)?(totals?|sum|summe|gesamt\w*|totaal|totale|totalt|suma|somme|insgesamt|razem|toplam|итого|"
    r"всего|συνολο|合计|合計)"
)
_DATES = "date datum fecha data datetime timestamp zeitstempel dato tarih дата ημερομηνια 日期 日付 날짜"

DATE = any_word(_DATES)
MAYBE_DATE = re.compile(
    rf"{DATE.pattern}|.*(date|datum|fecha|timestamp).*|ds|day|tag|jour|time|period|month|year ?month"
)
FROM = any_word(
    r"""from start\w* begin\w* first_day since von ab anfang\w* du debut desde inicio dal inizio van vanaf fra fran od
    baslangic с от начал\w+ απο 开始 開始 시작"""
)
UNTIL = any_word(
    r"""to until till through end end_?date ends last_day bis ende enddatum au fin hasta al fine ate fim tot einde
    einddatum til do bitis по до конец окончани\w+ εως 结束 終了 종료"""
)
TIME = re.compile(
    r"(hour|hr|time|stunde|uhrzeit|zeit|heure|hora|ora|uur|tijd|godzina|saat|время|час|ωρα|时间|時刻)( (of day|ending|"
    r"beginning))?"
)
YEAR = re.compile(r"((iso|fiscal|calendar) )?(year|yr|fy|jahr|annee|an|ano|anno|jaar|ar|rok|yil|год|ετος|年份?|年度)")
MONTH = re.compile(
    r"(month|mon|mnth|monat|mois|mes|mese|maand|manad|miesiac|ay|месяц|μηνας|月份?)( (no|nr|number|name))?"
)
WEEK = re.compile(
    r"((iso|fiscal|calendar) )?(week|wk|cw|kw|(kalender)?woche|semaine|semana|settimana|vecka|uge|tydzien|hafta|"
    r"неделя|εβδομαδα"
    r"|周|週)( ?(no|nr|num|number|of year))?"
)
PERIOD = re.compile(r"((fiscal|accounting|trading) )?(period[eo]?|okres|donem|период|περιοδος)( ?(no|nr|num|number))?")
DAY = re.compile(r"day|tag|jour|dia|giorno|dag|dzien|gun|день|ημερα|日")
COUNTER = re.compile(
    rf"|#|t|ds|index|row|step|period\w?|hour|time|unnamed: 0|{DAY.pattern}|{WEEK.pattern}|{MONTH.pattern}"
)
CALENDAR = re.compile(
    rf"{YEAR.pattern}|{MONTH.pattern}|{WEEK.pattern}|{PERIOD.pattern}|quarter|season|week ?day|day of \w+|dow|"
    r"wochentag|(day|month) name"
)
PLACE = any_word(
    r"""sites? stores? shops? location branch outlet chain warehouse whse depot plant restaurant dc
    filiale werks? standort lager laden geschaft magasin boutique entrepot tienda sucursal almacen negozio
    magazzino loja filial winkel vestiging butik sklep magazyn prodejna magaza sube магазин склад филиал
    точка καταστημα αποθηκη 门店 店 仓库 倉庫 매장"""
)
PRODUCT = any_word(
    r"""skus? products? items? articles? stock_?code material part plu ean upc gtin barcode lineitem
    matnr artikel\w* produkt\w* produit producto articulo prodotto articolo produto artigo vare towar zbozi
    urun товара? продукт артикул номенклатура προιον ειδος 商品 产品 製品 品目 상품"""
)
SERIES = re.compile(r"site|series|unique id")
CATEGORY = any_word(
    r"categor\w+ kategor\w+ type group class family dept department brand description desc format size категория"
)
"""It describes a site or a product, and may be shared by several."""
CODE = any_word(
    r"""id no nr nbr num number nummer numero code codigo codice kod key ref uuid sku # \w+(nummer|nr)
    код номер 编号 番号"""
)
RECEIPT = any_word(
    r"""transactions? trans txn invoice receipt ticket order bill basket bon\w{0,6} beleg\w* rechnung\w*
    auftrag\w* bestellung facture commande factura pedido fattura scontrino paragon чека? заказа?
    αποδειξη 订单 伝票"""
)
PERSON = any_word("customer client kunde cliente cashier employee user клиент")
_QUANTITY = any_word(
    r"""\w*quantit\w* \w*qty\w* qte qta qtd demand\w* units \w*menge anzahl \w*absatz nachfrage pieces
    (no|nr|number|#)_(of_)?(items|articles) items?_count
    pcs stuck\w* sold verkauft cantidad unidades quantidade aantal antal ilosc mnozstvi adet miktar cnt
    количество кол_во штук спрос ποσοτητα τεμαχια 数量 销量 個数 수량"""
)
QUANTITY = re.compile(rf"{_QUANTITY.pattern}|items")
OTHER_FLOW = any_word(
    r"""wast\w+ spoil\w+ scrap\w* shrink\w* damaged return\w* refund\w* deliver\w+ received purchased? inbound
    produced baked pack case stock liefer\w+ retour\w* ruck\w+ abschrift\w* verderb perte livre\w* recue? merma
    devolu\w+ entrega\w* resi списание возврат\w* поставка 退货 返品 廃棄"""
)
"""Units too, but not those sold."""
REFUND = any_word(
    r"refund\w* return(s|ed)? void\w* cancel\w* storn\w+ retoure?n? annul\w+ rembours\w+ devolu\w+ возврат 退货 返品"
)
"""The label of a row that is no sale."""
SOLD_OUT = any_word(r"out_of_stock stock_?outs? oos sold_?out ausverkauft rupture agotado 缺货 欠品")
SALES = re.compile(
    any_word(r"sales ventes ventas vendite vendas verkauf\w* verkoop sprzedaz satis продажи πωλησεις").pattern + "|y"
)
"""Units, unless a better column has them."""
MONEY = re.compile(
    any_word(
        r"""\w*prices? revenue turnover costs? margin profit tax vat discounts? fees? tip payment
        subtotal (gross|net)_sales sales_(amount|value) \w*preis \w*umsatz \w*kosten \w*betrag mwst
        netwr rabatt prix montant cout tva remise precio importe coste? iva prezzo importo costo preco prijs
        omzet bedrag pris cena wartosc kwota fiyat tutar цена сумма выручка стоимость скидка τιμη αξια
        eur usd gbp chf 价格 单价 金额 金額 単価 価格"""
    ).pattern
    + r"|.*[€$£¥].*"
)
TAKINGS = any_word(r"revenue turnover profit (gross|net)_sales sales_(amount|value) \w*umsatz omzet выручка")
"""Money that follows from the units sold."""
DISCOUNT = any_word(
    r"discounts? markdown\w* off \w*rabatt nachlass remise descuento sconto desconto korting скидка 折扣 割引"
)
FACTOR = re.compile(r"factor|faktor|facteur|fattore|fator|коэффициент|系数|係数")
DEMAND_DRIVER = re.compile(
    any_word(
        r"""a?temp temperat\w+ weather\w* rain rainfall precip\w* snow humid\w* hum wind_?speed wind
        sunshine clouds? holidays? flag is promo\w* onpromotion event workingday weekend open closed cpi
        unemployment wetter regen niederschlag feiertag aktion meteo pluie ferie lluvia festivo pioggia
        температура погода осадки праздник акция θερμοκρασια αργια 气温 温度 気温"""
    ).pattern
    + r"|.*°.*"
)
OTHER_MEASURE = re.compile(
    any_word(
        r"""lead_?time lieferzeit delai weight gewicht poids rating latitude longitude lat lon zip
        postcode moq (pack|case)_size on_hand in_stock (safety|opening|closing)_stock reorder inventory
        \w*bestand остаток forecast"""
    ).pattern
    + r"|stock( level)?|(.*[^\d ])? ?%.*"
)
"""A number that says something else than what was sold."""
SUM = re.compile(rf"{_SUM}:?")
TOTAL = re.compile(
    rf"({_SUM}|all|average|avg|mean)( (all|shops|stores|sites|products|items|articles|sales|units|demand|\d{{4}}))?:?"
)
"""A site or a column that only adds up the others."""
SUMMARY = re.compile(rf"({_SUM}|average|mean|mittelwert|min|max|count|rows)\b.*|.* total:?")
"""The label of a row that has no date and is no data."""
