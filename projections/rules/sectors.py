"""The exchange's 33 sectors, and the 17 groups that TOPIX-17 makes of them.

A ledger stores one of the 33 by its id, and any other sector as it was written, in lower case.
"""

from typing import NamedTuple


class Sector(NamedTuple):
    """`code` is the one in the list of issues. `group` is the number of its TOPIX-17 group."""

    code: str
    japanese: str
    english: str
    group: int


# Both tables are in the order of their indices' official codes.
SECTORS = {
    "fishery": Sector("0050", "水産・農林業", "Fishery, Agriculture & Forestry", 1),
    "mining": Sector("1050", "鉱業", "Mining", 2),
    "construction": Sector("2050", "建設業", "Construction", 3),
    "foods": Sector("3050", "食料品", "Foods", 1),
    "textiles": Sector("3100", "繊維製品", "Textiles & Apparels", 4),
    "pulp-paper": Sector("3150", "パルプ・紙", "Pulp & Paper", 4),
    "chemicals": Sector("3200", "化学", "Chemicals", 4),
    "pharmaceutical": Sector("3250", "医薬品", "Pharmaceutical", 5),
    "oil-coal": Sector("3300", "石油・石炭製品", "Oil & Coal Products", 2),
    "rubber": Sector("3350", "ゴム製品", "Rubber Products", 6),
    "glass-ceramics": Sector("3400", "ガラス・土石製品", "Glass & Ceramics Products", 3),
    "iron-steel": Sector("3450", "鉄鋼", "Iron & Steel", 7),
    "nonferrous-metals": Sector("3500", "非鉄金属", "Nonferrous Metals", 7),
    "metal-products": Sector("3550", "金属製品", "Metal Products", 3),
    "machinery": Sector("3600", "機械", "Machinery", 8),
    "electric-appliances": Sector("3650", "電気機器", "Electric Appliances", 9),
    "transportation-equipment": Sector("3700", "輸送用機器", "Transportation Equipment", 6),
    "precision-instruments": Sector("3750", "精密機器", "Precision Instruments", 9),
    "other-products": Sector("3800", "その他製品", "Other Products", 10),
    "electric-power-gas": Sector("4050", "電気・ガス業", "Electric Power & Gas", 11),
    "land-transportation": Sector("5050", "陸運業", "Land Transportation", 12),
    "marine-transportation": Sector("5100", "海運業", "Marine Transportation", 12),
    "air-transportation": Sector("5150", "空運業", "Air Transportation", 12),
    "warehousing": Sector("5200", "倉庫・運輸関連業", "Warehousing & Harbor Transportation Services", 12),
    "information-communication": Sector("5250", "情報・通信業", "Information & Communication", 10),
    "wholesale-trade": Sector("6050", "卸売業", "Wholesale Trade", 13),
    "retail-trade": Sector("6100", "小売業", "Retail Trade", 14),
    "banks": Sector("7050", "銀行業", "Banks", 15),
    "securities": Sector("7100", "証券、商品先物取引業", "Securities & Commodity Futures", 16),
    "insurance": Sector("7150", "保険業", "Insurance", 16),
    "other-financing": Sector("7200", "その他金融業", "Other Financing Business", 16),
    "real-estate": Sector("8050", "不動産業", "Real Estate", 17),
    "services": Sector("9050", "サービス業", "Services", 10),
}
GROUPS = {
    "foods": ("食品", "Foods"),
    "energy-resources": ("エネルギー資源", "Energy Resources"),
    "construction-materials": ("建設・資材", "Construction & Materials"),
    "raw-materials-chemicals": ("素材・化学", "Raw Materials & Chemicals"),
    "pharmaceutical": ("医薬品", "Pharmaceutical"),
    "automobiles": ("自動車・輸送機", "Automobiles & Transportation Equipment"),
    "steel-nonferrous": ("鉄鋼・非鉄", "Steel & Nonferrous Metals"),
    "machinery": ("機械", "Machinery"),
    "electric-precision": ("電機・精密", "Electric Appliances & Precision Instruments"),
    "it-services": ("情報通信・サービスその他", "IT & Services, Others"),
    "electric-power-gas": ("電力・ガス", "Electric Power & Gas"),
    "transportation-logistics": ("運輸・物流", "Transportation & Logistics"),
    "wholesale-trade": ("商社・卸売", "Commercial & Wholesale Trade"),
    "retail-trade": ("小売", "Retail Trade"),
    "banks": ("銀行", "Banks"),
    "financials": ("金融（除く銀行）", "Financials (ex Banks)"),
    "real-estate": ("不動産", "Real Estate"),
}


def sectors_in_group(number: int) -> tuple[str, ...]:
    return tuple(sorted(name for name, sector in SECTORS.items() if sector.group == number))
