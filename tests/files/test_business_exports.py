"""The item list, the stock report and open orders, and the scenario that they make."""

import json
import shutil
from datetime import date
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from scn_agents import InputError, Scenario, load_scenario
from scn_agents.records.catalogue.vocabulary import ITEMS as ITEM_COLUMNS
from scn_agents.records.catalogue.vocabulary import OPEN_ORDERS, STOCK
from scn_agents.scenario.resolving.holdings import read_open_orders, read_stock

CATALOGUE = Path(__file__).parents[1] / "catalogue"
ITEMS = "SKU,Cost,Price\n00123,2,5\nB-2,4,6\n"
SHOPS = "North,00123,5\nSouth,00123,6\nNorth,B-2,7\nSouth,B-2,8\n"


def shop(items=ITEMS, places=("North", "South"), products=("00123", "B-2"), depot=True, series=None, **keys):
    rows = [
        f"2026-01-{day:02},{place},{product},{1 + day * len(place + product) % 4}"
        for day in range(1, 29)
        for place in places
        for product in products
    ]
    Path("sales.csv").write_text("\n".join(["Date,Store,Product,Qty", *rows]))
    Path("items.csv").write_text(items, encoding="utf-8")
    own = {"demand": {"file": "sales.csv", "history": 14}, "items": "items.csv", "delay": 1}
    own |= {"depot": {"delay": 7}} if depot else {}
    return Scenario(**{"step": "1d", "series": own | (series or {})} | keys)


def site(scenario, name):
    return next(table for table in scenario.to_dict()["sites"] if table["name"] == name)


def stock(scenario, text, missing=None):
    Path("stock.csv").write_text(text, encoding="utf-8")
    stocks = read_stock(Path("stock.csv"), scenario.flat, scenario, missing)
    return dict(zip(scenario.flat.names, stocks.stock.tolist(), strict=True)), stocks


def on_order(scenario, text):
    Path("open.csv").write_text(text, encoding="utf-8")
    orders = read_open_orders(Path("open.csv"), scenario.flat, scenario)[0]
    return [(scenario.flat.names[order.site], order.quantity, order.due) for order in orders]


def test_the_catalogue_is_read_with_no_edit(cli):
    shutil.copytree(CATALOGUE, ".", dirs_exist_ok=True)
    printed = cli("init", "shop.toml", "--from", "sales.csv", "--items", "items.csv", "--depot")
    assert printed.out.splitlines()[-1].startswith("Next: scn-agents orders shop.toml")
    assert len(Path("shop.toml").read_text().splitlines()) <= 15
    for each in (printed, cli("check", "shop.toml"), cli("check", "shop.toml", "--set", "series.link_capacity=1")):
        assert len((each.out + each.err).splitlines()) <= 60
    assert "Station / A-129" in cli("check", "shop.toml", "--details").out

    scenario = load_scenario("shop.toml")
    network, depot = scenario.flat, site(scenario, "depot / A-111")
    terms = [depot[key] for key in ("supplier", "delay", "pack_size", "min_order", "unit_cost")]
    assert terms == ["North/South Trading", 12, 6, 12, 2.31]
    assert depot["holding_cost"] == pytest.approx(2.31 * 0.25 / 365, rel=1e-3)
    assert site(scenario, "North / A-111")["shortage_cost"] == pytest.approx(3.7 - 2.31)
    assert set(network.items.product[network.items.inactive]) == {"A-110"}

    stocks = read_stock(Path("stock.csv"), network, scenario)
    assert stocks.stock[network.site("North / A-112")] == 182
    assert stocks.negative == {network.site("Station / A-108"): -4}
    assert [product.product for product in stocks.unknown] == ["A-109"]
    assert (read_stock(pd.read_csv("stock.csv"), network, scenario).stock == stocks.stock).all()
    by_site = pd.DataFrame({"site": network.names, "product": network.items.product, "stock": stocks.stock})
    assert (read_stock(by_site, network, scenario).stock == stocks.stock).all()
    frame = pd.read_csv("open-orders.csv", parse_dates=["Expected Arrival"])
    for source in (Path("open-orders.csv"), frame):
        orders = read_open_orders(source, network, scenario, stocks.depot_places)[0]
        assert [(order.reference, order.quantity) for order in orders] == [("PO71", 120), ("PO72", 96), ("PO73", 96)]
        assert orders[0].due == date(2026, 2, 24)

    keys = scenario.to_dict()
    Path("items.csv").unlink()
    stored = Scenario(**keys).flat.items
    assert keys["format"] == 3 and stored.unsold == network.items.unsold and stored.unsold[0].site == "depot / A-109"
    assert (stored.description == network.items.description).all() and (stored.price == network.items.price).all()


@pytest.mark.parametrize(
    "items",
    [
        "Internal Reference,Name,Vendors/Vendor,Vendors/Delivery Lead Time,Cost,Sales Price\n123.0,Tea,Mill,14,8.2,10",
        "Item Code,Item Name,Default Supplier,Lead Time in days,Valuation Rate,Standard Selling Rate\n"
        "123,Tea,Mill,14,8.2,10",
        "Handle,Title,Vendor,Variant SKU,Variant Price,Variant Compare At Price,Cost per item,Lead time (weeks)\n"
        "tea,Tea,Mill,'00123,10.00,12.00,8.20,2",
        "Token,Item Name,SKU,Price,Default Unit Cost,Default Vendor Name,Default Vendor Code,Lead\n"
        "X,Tea,00123,$10.00,$8.20,Mill,M7,14 days",
        "No.,Description,Vendor No.,Lead Time Calculation,Unit Cost,Unit Price\n00123,Tea,Mill,2W,8.2,10",
        "Material,Material Description,Vendor,Planned Deliv. Time,Standard price,Price unit,Sales price\n"
        "000000000000000123,Tea,Mill,14,820,100,10",
        "Artikelliste\n\nARTIKELNR.;BEZEICHNUNG;LIEFERANT;LIEFERZEIT (WOCHEN);EK-PREIS;VK-PREIS\n"
        " 00123 ;Tea;Mill;2;€ 8,20;10,- €\nSumme;;;;8,20;10",
        "Référence;Désignation;Fournisseur;Délai (jours);Prix d'achat HT;Prix de vente\n123;Tea;Mill;14 j;8,2;10",
        "Código;Descripción;Proveedor;Plazo de entrega;Coste;Precio de venta\n123;Tea;Mill;2 semanas;8,2;10",
        "Артикул;Наименование;Поставщик;Срок поставки, дней;Себестоимость;Цена\n123;Tea;Mill;14;8,2;10",
    ],
)
def test_item_lists_of_other_systems(items):
    depot = site(shop(items), "depot / 00123")
    assert (depot["supplier"], depot["delay"], depot["unit_cost"]) == ("Mill", 14, pytest.approx(8.2))
    assert (depot["item"]["description"], depot["item"]["price"]) == ("Tea", 10)


def test_place_rows_fall_backs_and_own_tables():
    items = "SKU,Place,Lead time,Cost,Price,Min,Max\n00123,,10,2,5,20,50\n00123,north,3,,7,2,6\nB-2,,,4,6,0,0\n"
    scenario = shop(items, sites=[{"name": "depot / 00123", "delay": 4}])
    names = ("depot / 00123", "North / 00123", "South / 00123", "depot / B-2")
    read = [[site(scenario, name).get(key) for key in ("delay", "reorder_point", "shortage_cost")] for name in names]
    assert read == [[4, 20, None], [3, 2, 5], [1, None, 3], [7, None, None]]
    assert scenario.flat.items.has_listed_levels.sum() == 2
    assert site(scenario.with_values({"step": "1w", "series.demand.history": 2}), "North / 00123")["delay"] == 1
    assert site(shop(items, depot=False), "South / 00123")["delay"] == 10


@pytest.mark.parametrize(
    ("row", "keys"), [("0,5", {}), ("4,4", {}), (",5", {}), ("2,5", {"plant": {"shortage": "backorder"}})]
)
def test_a_product_without_a_margin_covers_95_percent(row, keys):
    scenario = shop(f"SKU,Cost,Price\n00123,{row}\nB-2,4,6\n", **keys)
    table = site(scenario, "North / 00123")
    assert table["shortage_cost"] / (table["shortage_cost"] + table["holding_cost"]) == pytest.approx(0.95)
    assert sum("95%" in text and "'00123'" in text for text in scenario.flat.warnings) == 1


def test_all_faults_come_in_one_message():
    with pytest.raises(InputError) as error:
        shop("SKU,Lead time,Cost,MOQ\n00123,7-10,-2,3 cases\nB-2,5,4,\nb-2,6,4,\n")
    parts = [
        "4 faults",
        "row 2: Lead time = '7-10'",
        "Cost = '-2'",
        "MOQ = '3 cases'",
        "row 4: SKU = 'b-2' is repeated",
    ]
    assert [part for part in parts if part not in str(error.value)] == []


@pytest.mark.parametrize(
    ("items", "setting", "key"),
    [
        ("SKU,Standard Cost,Last Cost\n00123,2,3\n", "cost", "unit_cost"),
        ("SKU,Min\n00123,2\n", "min_order", "min_order"),
    ],
)
def test_doubtful_columns_are_asked_for(items, setting, key):
    with pytest.raises(InputError) as error:
        shop(items)
    answer = {setting: error.value.settings[f"exports.items.{setting}"]}
    assert site(shop(items, exports={"items": answer}), "depot / 00123")[key] == 2


def test_columns_that_only_look_alike_are_left_alone():
    depot = site(
        shop("SKU,Customer Lead Time,Case Cost,Minimum Order Value,Max (days)\n00123,3,48,500,9\n"), "depot / 00123"
    )
    assert depot["delay"] == 7 and not {"unit_cost", "min_order", "order_up_to"} & set(depot)


def test_a_list_that_puts_every_product_in_the_warehouse_prices_the_shops_too():
    scenario = shop("Item Code,Default Warehouse,Lead time,Cost,Price\n00123,Stores - AC,9,2,5\n")
    north = site(scenario, "North / 00123")
    assert (site(scenario, "depot / 00123")["delay"], north["delay"], north["shortage_cost"]) == (9, 1, 3)


def test_thousands_and_unknown_quantities():
    scenario = shop(plant={"whole_units": True})
    assert stock(scenario, f'Place,SKU,Stock\n{SHOPS}Hub,B-2,"1,652"\n')[0]["depot / B-2"] == 1652
    with pytest.raises(InputError, match="row 6: Stock = 'N/A'"):
        stock(scenario, f"Place,SKU,Stock\n{SHOPS}Hub,B-2,N/A\n")
    with pytest.raises(InputError, match="row 2: Qty = 'N/A'"):
        on_order(scenario, "SKU,Qty\nB-2,N/A\n")


def test_a_code_matches_as_a_number_only_where_one_can_be_meant():
    assert site(shop("SKU,Cost\n123,9\n00123,2\n"), "depot / 00123")["unit_cost"] == 2
    with pytest.raises(InputError, match="could be '00123' or '0123'"):
        shop("SKU,Cost\n123,9\n", products=("00123", "0123"))


@pytest.mark.parametrize(
    ("columns", "cells"),
    [
        ("On Hand,Reserved", "10,3"),
        ("Available,Reserved", "7,3"),
        ("Quantity,Reserved Quantity,Available Quantity", "10,3,7"),
        ("Incoming (not editable),Committed (not editable),Available (not editable),On hand (current)", "5,2,7,10"),
        ("Actual Qty,Reserved Qty,Projected Qty,Stock Value", "10 pcs,3,30,99"),
        ("On hand,Available", "7,20"),
    ],
)
def test_a_reserved_quantity_is_taken_off_once(columns, cells):
    rows = [
        f"{place},{code},{cells}" for place in ("North/Stock", "SOUTH", "WH/Stock") for code in ("123", "[b-2] Tea")
    ]
    assert set(stock(shop(), "\n".join([f"Location,Product,{columns}", *rows, f"Total,,{cells}"]))[0].values()) == {7}


def test_the_wrong_stock_report_is_stopped():
    scenario, text = shop(), "Place,SKU,Stock\nNorth,00123,5\nNorth,B-2,5\nSouht,B-2,1\n"
    with pytest.raises(InputError, match=r"(?s)no row for 'South'.*'Souht'.*--missing-stock zero"):
        stock(scenario, text)
    assert stock(scenario, text, "zero")[0]["South / B-2"] == 0
    two = f"Place,SKU,Stock\n{SHOPS}Hub,B-2,9\nReturns,B-2,1\n"
    with pytest.raises(InputError, match=r"series\.depot\.name"):
        stock(scenario, two)
    held, stocks = stock(shop(series={"depot": {"name": "Hub", "delay": 3}}), two)
    assert held["Hub / B-2"] == 9 and "'Returns'" in stocks.warnings[0]


def test_lots_backlogs_and_a_column_for_each_place():
    scenario = shop(plant={"shortage": "backorder"})
    lots = "North,B-2,4,31.03.2026\nNorth,B-2,2,01.04.2026\nSouth,B-2,-3,\n"
    stocks = stock(scenario, f"Site,SKU,Stock,Expiry\n{lots}", "zero")[1]
    assert [lot[1:] for lot in stocks.lots] == [(4, date(2026, 3, 31)), (2, date(2026, 4, 1))]
    assert stocks.backlog[scenario.flat.site("South / B-2")] == stocks.backlog.sum() == 3
    header = "SKU,Price,Current Quantity North,Current Quantity South,Current Quantity Hub"
    held = stock(scenario, f"{header}\n123,9,1,2,3\nB-2,9,4,5,6\n")[0]
    assert [held[f"{place} / B-2"] for place in ("North", "South", "depot")] == [4, 5, 6]


def test_one_place_and_sales_by_name():
    items = "SKU,Name,Cost,Price\nT-1,Tea,2,5\nC-1,Cake,4,6\n"
    keys = {"items": items, "places": ["North"], "products": ["Tea", "Cake"]}
    scenario = shop(depot=False, **keys)
    assert stock(scenario, "SKU,On hand\nT-1,3\nC-1,4\n")[0] == {"Tea": 3, "Cake": 4}
    assert on_order(scenario, "SKU,Qty\nC-1,4\n") == [("Cake", 4, None)]
    held = stock(shop(**keys), "Location,SKU,On hand\nNorth,T-1,3\nNorth,C-1,4\nHub,T-1,9\n")[0]
    assert held == {"depot / Tea": 9, "Tea": 3, "depot / Cake": 0, "Cake": 4}


@pytest.mark.parametrize(
    "text",
    [
        "No.,Quantity,Quantity Received,Outstanding Quantity,Qty. to Receive,Expected Receipt Date\n"
        "B-2,10,4,6,0,3/14/2026",
        "Material;Order Quantity;Still to be delivered (qty);Delivery date;Deletion indicator\n"
        "B-2;10;6;14.03.2026;\nB-2;10;10;14.03.2026;L",
        "Date,Required By,Purchase Order,Status,Item Code,Qty,Received Qty\n"
        "2026-01-02,2026-03-14,P1,To Receive and Bill,B-2,10,4\n2026-01-02,2026-01-09,P2,Completed,B-2,10,0",
        "Order Reference,Status,Expected Arrival,Order Lines/Product,Order Lines/Quantity\n"
        "P1,Cancelled,2026-03-01,[B-2] Tea,9\n,,,[00123] Cake,9\nP2,Purchase Order,2026-03-14 10:00:00,[B-2] Tea,6",
        "SKU,Qty,ETA,Status\nB-2,6,14 Mar 2026,Partially received\nB-2,6,soon,Received\nB-2,6,,Draft\nTotal,18,,",
    ],
)
def test_open_orders_count_what_is_still_to_come(text):
    assert on_order(shop(), text) == [("depot / B-2", 6, date(2026, 3, 14))]


def test_doubts_in_open_orders():
    scenario, text = shop(), "SKU,Qty,Due\nB-2,6,03/04/2026\n"
    assert on_order(scenario, "SKU,Qty,Due\n") == []
    with pytest.raises(InputError, match=r"exports\.open_orders\.date_order"):
        on_order(scenario, text)
    assert on_order(shop(exports={"open_orders": {"date_order": "dmy"}}), text)[0][2] == date(2026, 4, 3)
    with pytest.raises(InputError, match="row 2: Ship to = 'Nortth' is none"):
        on_order(scenario, "SKU,Qty,Ship to\nB-2,6,Nortth\n")
    with pytest.raises(InputError, match="2 places buy 'B-2'"):
        on_order(shop(depot=False), "SKU,Qty\nB-2,6\n")


@pytest.mark.parametrize("heading", ["Ten$", "Ca$h", "Save $ Mart"])
def test_a_column_that_is_left_out_for_its_currency_sign_is_named(cli, heading):
    sales = np.random.default_rng(0).poisson(0.1 if heading == "Ca$h" else 9, (28, 3)).clip(0, 20)
    days = pd.date_range("2026-01-01", periods=28, name="Date")
    pd.DataFrame(np.add(sales, [5, 5, 0]), days, ["North", "South", heading]).to_csv("wide.csv")
    assert f"{heading!r} is not taken as demand" in cli("init", "s.toml", "--from", "wide.csv").err


def order_list(scenario, text):
    Path("open.csv").write_text(text, encoding="utf-8")
    return read_open_orders(Path("open.csv"), scenario.flat, scenario)


def workbook(name, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, text in sheets.items():
        sheet = book.create_sheet(title)
        for line in text.splitlines():
            sheet.append([int(cell) if cell.isdigit() and cell[0] != "0" else cell for cell in line.split(",")])
    book.save(name)
    return Path(name)


def receipts(header, products=("00123", "00124")):
    rows = [
        f"2026-01-{day:02},R{day}{place}{product},{place},{product},{1 + day % 3}"
        for day in range(1, 29)
        for place in ("North", "South")
        for product in products
    ]
    return "\n".join([header, *rows])


def series_names(file, **keys):
    return list(
        Scenario(
            step="1d", series={"demand": {"file": str(file), "history": 14}, "delay": 1, "target": 9}, **keys
        ).flat.names
    )


@pytest.mark.parametrize("heading", ["Purchase Order Status", "PO Line State", "Statut de la commande", "Stato riga"])
def test_a_status_is_read_under_a_longer_heading(heading):
    text = f"SKU,Qty,{heading},Billing Status\nB-2,6,Issued,Nothing to Bill\nB-2,7,Cancelled,\nB-2,8,Closed,"
    assert on_order(shop(), text) == [("depot / B-2", 6, None)]


def test_an_unused_column_that_closes_a_row_is_asked_about():
    text = "SKU,Qty,Status,Stage,Vendor\nB-2,6,Open,Sent,Closed Loop Ltd\nB-2,7,Open,Cancelled,Mill"
    with pytest.raises(InputError, match=r"(?s)row 3 counts as open.*under \[exports.open_orders\]: status =") as error:
        on_order(shop(), text)
    assert error.value.settings == {"exports.open_orders.status": ["Status", "Stage"]}
    assert len(on_order(shop(exports={"open_orders": {"status": ["Status", "Stage"]}}), text)) == 1
    declined = order_list(shop(exports={"open_orders": {"status": "Status"}}), text)
    assert len(declined.orders) == 2 and "'Cancelled' under 'Stage'" in declined.warnings[0]


@pytest.mark.parametrize(
    ("columns", "cells"),
    [
        ("QuantityOrdered,QuantityReceived,QuantityCancelled", "96,24,24"),
        ("Bestellmenge,Geliefert,Storniert", "96,24,24"),
        ("Qté cde,Qté livrée,Qté annulée,Reste à livrer", "96,24,24,72"),
        ("Ordered,Received,Cancelled Qty,Outstanding", "96,24,24,48"),
        ("Ordered,Cancelled Qty,Status", "96,48,Partially cancelled"),
    ],
)
def test_a_cancelled_quantity_is_taken_off_once(columns, cells):
    assert on_order(shop(), f"SKU,{columns}\nB-2,{cells}") == [("depot / B-2", 48, None)]


def test_the_notes_say_how_the_stock_and_the_open_orders_were_read(cli):
    shop()
    cli("init", "shop.toml", "--from", "sales.csv", "--items", "items.csv", "--depot")
    Path("stock.csv").write_text(f"Place,SKU,Stock\n{SHOPS}North,Z-9,1\nTotal,,27")
    Path("open.csv").write_text("SKU,Qty,Status,Buyer\nB-2,6,Open,Ann\nB-2,6,Closed,Ann")
    files = ("--stock", "stock.csv", "--open", "open.csv")
    notes = json.loads(cli("orders", "shop.toml", *files, "--strategy", "projected", "--json").out)["notes"]
    assert [note for note in notes if " counted, " in note] == [
        "stock.csv: 4 rows counted, 2 left out (1 totals or remarks, 1 of no site). Read 'SKU' as product, 'Place' as "
        "place, 'Stock' as on hand.",
        "open.csv: 1 row counted, 1 left out (1 closed or cancelled). Read 'SKU' as product, 'Qty' as ordered, "
        "'Status' as status. Not used: 'Buyer'.",
    ]


@pytest.mark.parametrize(("price", "said"), [("15", "as many units"), ("0.15", "for one unit")])
def test_the_figures_tell_whether_a_price_unit_holds_for_the_price(price, said):
    scenario = shop(f"SKU,Cost,Preiseinheit,Price\n00123,5,100,{price}\nB-2,4,1,6")
    assert site(scenario, "North / 00123")["shortage_cost"] == pytest.approx(0.10)
    assert any(said in text for text in scenario.flat.warnings)


def test_doubtful_prices():
    items = "SKU,Cost,Price unit,Price\n00123,5,2,8"
    with pytest.raises(InputError, match=r"exports\.items\.price_per"):
        shop(items)
    for answer, price in (("Price unit", 4), ("", 8)):
        assert site(shop(items, exports={"items": {"price_per": answer}}), "North / 00123")["item"]["price"] == price
    assert any("over 20 times" in text for text in shop("SKU,Cost,Price\n00123,0.05,15").flat.warnings)
    assert site(shop("SKU,Cost,Price per unit\n00123,2,5"), "depot / 00123")["unit_cost"] == 2


@pytest.mark.parametrize("heading", ["Art.-Nr.", "Cod. art.", "Référence"])
def test_the_sales_know_the_product_headings_of_an_item_list(heading):
    Path("sales.csv").write_text(receipts(f"Datum,Belegnr.,Filiale,{heading},Menge"), encoding="utf-8")
    assert series_names("sales.csv") == ["North / 00123", "North / 00124", "South / 00123", "South / 00124"]


def test_a_reference_that_never_comes_again_is_no_product():
    Path("sales.csv").write_text(receipts("Date,Reference,Store,Receipt No,Qty"))
    assert series_names("sales.csv") == ["North", "South"]


def test_products_under_an_unknown_heading_of_the_sales_are_named(cli):
    Path("sales.csv").write_text(receipts("Datum,Belegnr.,Filiale,Ident,Menge"))
    Path("items.csv").write_text("SKU,Cost\n00123,2\n00124,3")
    series = {"demand": {"file": "sales.csv", "history": 14}, "items": "items.csv", "delay": 1}
    with pytest.raises(InputError, match="without their column 'Ident'") as error:
        Scenario(step="1d", series=series)
    assert error.value.settings == {"data.site_column": ["Filiale", "Ident"]}
    assert Scenario(step="1d", series=series, data={"site_column": ["Filiale", "Ident"]}).flat.sites == 4


@pytest.mark.parametrize(
    ("known", "key", "headings"),
    [
        (
            ITEM_COLUMNS,
            "min_order",
            "Qté mini commande|Min. Bestellmenge|Cant. mín. pedido|Q.tà min. ordine|Min. afname",
        ),
        (ITEM_COLUMNS, "minimum", "Min Qty|Qté mini|Min. Menge"),
        (ITEM_COLUMNS, "pack_size", "Qté par colis|Uds. por caja|Pz. per cartone|Aantal per doos|Qtd. por caixa"),
        (ITEM_COLUMNS, "shelf_life", "Haltbarkeit (Monate)|DLC (jours)|Vita utile (gg)|Prazo de validade|THT (dagen)"),
        (ITEM_COLUMNS, "lead_time_sd", "Streuung WBZ|Écart-type du délai|Desvio padrão do prazo|Spreiding levertijd"),
        (STOCK, "reserved", "Qté réservée|Cant. reservada|Q.tà impegnata|Menge reserviert|Aantal gereserveerd"),
        (STOCK, "expiry", "Haltbar bis|Date de péremption|Fecha de vencimiento|Data di scadenza|THT-datum"),
        (
            OPEN_ORDERS,
            "due",
            "Date de livraison prévue|Vsl. Liefertermin|Fecha prevista de entrega|Verwachte leverdatum",
        ),
        (OPEN_ORDERS, "placed", "Purchase Order Date|Date de cde|Fecha del pedido|Data da encomenda|Best.-Datum"),
    ],
)
def test_usual_headings_have_one_meaning(known, key, headings):
    for heading in headings.split("|"):
        assert [name for name, column in known.items() if column.is_named_by(heading)] == [key], heading


def test_units_of_time_in_headings():
    depot = site(shop("SKU,Délai (sem.),Shelf life (years)\n00123,2,1"), "depot / 00123")
    assert (depot["delay"], depot["shelf_life"]) == (14, 365)


def test_unused_columns_that_look_important_are_named():
    items = "SKU,Mindestabruf,Outer,Transit,Minimum Order Value\n00123,5,6,7,500"
    warned = " ".join(shop(items).flat.warnings)
    assert all(f"{key} = " in warned for key in ("min_order", "pack_size", "lead_time")) and "Value" not in warned
    assert "min_order" not in " ".join(shop(items, exports={"items": {"min_order": ""}}).flat.warnings)
    text = "Place,SKU,Stock,Res. Kunden,Scad. lotto n.,Lot Status\nNorth,B-2,5,1,2026-03-01,Blocked"
    warned = " ".join(stock(shop(), text, "zero")[1].warnings)
    assert all(part in warned for part in ("stock.reserved", "stock.expiry", "'Blocked' counts too"))
    assert "open_orders.status" in order_list(shop(), "SKU,Qty,Status Code\nB-2,6,X").warnings[0]


def test_a_sheet_for_each_place():
    scenario, south = shop(), "Stock report\nStock,SKU\n3,00123\n4,B-2\n7,Total\nPrinted today"
    sheets = {"Info": "Site,Acme\nYear,2026", "North": "SKU,Stock\n00123,1\nB-2,2", "South": south}

    def held(**more):
        stocks = read_stock(workbook("stock.xlsx", **sheets | more), scenario.flat, scenario)
        return [stocks.stock[scenario.flat.site(f"{place} / B-2")] for place in ("North", "South", "depot")]

    assert held(Warehouse="SKU,Stock\nB-2,9", Total="SKU,Stock\nB-2,15") == [2, 4, 9]
    with pytest.raises(InputError, match="is the sheet 'Summary' the depot's"):
        held(Summary="SKU,Stock\nB-2,6")
    with pytest.raises(InputError, match="differ in their columns: 'Reserved'"):
        held(Warehouse="SKU,Stock,Reserved\nB-2,9,1")
    with pytest.raises(InputError, match="row 2: on sheet 'Warehouse', Stock = 'N/A'"):
        held(Warehouse="SKU,Stock\nB-2,N/A")


def test_the_only_sheet_that_can_be_the_table_is_taken():
    sales, cover = receipts("Date,Receipt,Store,SKU,Qty"), "Company,Acme\nYear,2026"
    assert len(series_names(workbook("sales.xlsx", Cover=cover, Sales=sales))) == 4
    with pytest.raises(InputError, match=r'data: January, February\. Set data\.sheet = "January"'):
        series_names(workbook("two.xlsx", Cover=cover, January=sales, February="\n".join(sales.splitlines()[:2])))
    workbook("items.xlsx", Suppliers="Code,Supplier,Lead time\nS1,Mill,3", Items=ITEMS)
    scenario = shop(series={"items": "items.xlsx"})
    assert site(scenario, "depot / B-2")["unit_cost"] == 4
    with pytest.raises(InputError, match=r"exports\.open_orders\.sheet"):
        read_open_orders(workbook("open.xlsx", Open="SKU,Qty", Past="SKU,Qty\nB-2,6"), scenario.flat, scenario)


def test_sales_without_a_product_can_be_left_out(cli):
    Path("sales.csv").write_text(receipts("Date,Receipt,Store,SKU,Qty") + "\n2026-01-28,R0,South,,500")
    with pytest.raises(InputError, match='"skip" or "above"'):
        series_names("sales.csv")
    printed = cli("init", "shop.toml", "--from", "sales.csv", "--set", "data.blank_labels=skip")
    assert "empty in 1 of 113 rows, which are left out" in printed.err
    assert "format = 3" in Path("shop.toml").read_text()
    assert max(plan.series.max() for plan in load_scenario("shop.toml").flat.demands) == 3


def test_a_closed_row_settles_the_order_of_day_and_month():
    text = "SKU,Qty,Due,Status\nB-2,6,01/04/2027,Open\nB-2,6,12/20/2026,Closed"
    assert on_order(shop(), text) == [("depot / B-2", 6, date(2027, 1, 4))]


def test_a_calendar_week_is_due_on_its_friday():
    scenario = shop()
    for heading, cell in (("Due", "KW 53/2026"), ("Due", "2026-W53"), ("Due", "S53/26"), ("Lieferwoche", "53/2026")):
        read = order_list(scenario, f"SKU,Qty,{heading}\nB-2,6,{cell}")
        assert read.orders[0].due == date(2027, 1, 1) and "Friday" in read.warnings[0]
    for cell in ("KW 53", "KW 26/27", "KW 53/2025"):
        with pytest.raises(InputError, match="is not a date"):
            on_order(scenario, f"SKU,Qty,Due\nB-2,6,{cell}")


def test_variants_join_a_description_that_products_share():
    items = "SKU,Item Name,Variation Name\n00123,Candle,Small\nB-2,Candle,Large\nC-3,Mug,Regular"
    scenario = shop(items, products=("00123", "B-2", "C-3"))
    assert set(scenario.flat.items.description) == {"Candle - Small", "Candle - Large", "Mug"}
    with pytest.raises(InputError, match="'Candle' could be '00123' or 'B-2'"):
        on_order(scenario, "Item Name,Qty\nCandle,6")
