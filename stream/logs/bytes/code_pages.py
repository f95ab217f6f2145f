"""Which legacy code page a few names are in: the one under which they are likeliest as words.

Almost any bytes are valid in several pages, and a header may have only two characters to go by.
So each character counts by how common it is in its script, and by what stands beside it. The
chances are rough estimates, of which only the orders of magnitude matter.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial

WESTERN = "cp1252"

# The letters of each alphabet, the commonest first.
_RUSSIAN = "оеаинтрсвлкмдпуяыгзбчйьхжшюцщэфіїєъёґ"
_GREEK = "αοετινρσκημπυςλίόάέγδωήχθύφώβξζψϊ"
_HEBREW = "יוהלמארתבשנעםדקחפכסטגצןזךףץ"
_ARABIC = "اليمونرتةبدعهسفكقحجأصطشإخىضزثذغءئظآؤ"
_THAI = "านรอกเ่ง้มัวยีลิดทสตะปคบหแพขจใไชุำูโื็์ึผณถษศซธภญฟฐฉฝฎฏ๊ฮฤฬฆ"
# Characters that are common in prose, or in the names of columns.
_CHINESE = (
    "的一是不在有人中大为上个国以要时来用生到作地于出分对成会可主发年动同工能下过子产种面后多定行学法"
    "所得经十三之进等部度家电力里水化高自二理起小物现实加量两体制机当使点从业本性好应开合因其然前外天"
    "日间期温湿压流速功率风雨气数值据号名称编类型状态单位价格额销售库存商品店站设备器表计总平均最低累"
    "月周秒区域市省县城东西南北京海广州深门车房室楼层线路网络客户订收入支费利润金交易盘涨跌幅股票代码"
    "频转液浓光照强向降空质指标传感测试监采集记录序料热冷却环境锅炉泵阀管道供回消耗负荷相读访问次件"
    "油燃井口厂台系统内节园江河山湖露辐射尘氧碳酸噪声振重长宽差比新第组项目备注结果正常报警运停止"
)
_TRADITIONAL = (
    "為個國時來於對會發動過產種後學經進電現實兩體機當點從業應開間溫濕壓風氣數據號稱編類狀態單價額銷庫"
    "設備計總週區縣東廣門車樓層線網絡戶訂費潤盤漲碼頻轉濃強質標傳測試監採記錄熱卻環鍋爐閥負讀訪問廠臺"
    "統內節園輻塵聲長寬組項註結報運灣雄"
)
_JAPANESE = "気圧売価単数湿温時刻間曜発電使装置番号回転積算値測定店舗客駅都府県阪払残込歳円個計"
_KOREAN = (
    "이다의는에을를가하고지한로기서사은도리자대시수일인어정나아들적부상제해전구주장그라보스성동있국과"
    "소만원여화조연요게경비우내공신치계으문위세유면개관마학중무실미방회선분오용물진생트발행용식교영단"
    "온습압력량속풍강날짜간년월격매출판품명번호종류태측값평균최저합누센설모터펌프류역점울산천광남북"
    "데코드재금액거래현초청외등급질먼농향배열냉난효율입건객통운작변확체임목항결안업양당심차집포표타"
)
_ASCII = 1 / 30
_IMPOSSIBLE = 1e-7
_UNITS = "°²³µ€£"
_MARKS = "¥§©®±·×–—‘’“”„«»№\u00a0"


def likeliest(words: Sequence[bytes]) -> str:
    """The page for these words, each of which has a byte outside ASCII."""

    def log_odds(page: str) -> float:
        prior, chance = _PAGES[page]
        texts = (f" {word.decode(page, 'replace')} " for word in words)
        triples = (three for text in texts for three in zip(text, text[1:], text[2:], strict=False))
        each = (
            _ASCII if this.isascii() else chance(last, this, coming)
            for last, this, coming in triples
        )
        return math.log(prior) + sum(map(math.log, each))

    return max(_PAGES, key=log_odds)


def _latin(rare: str, last: str, this: str, coming: str) -> float:
    """An accent or a sign stands here and there among plain letters."""
    within = last.isalpha() and coming.isalpha()
    if this.isalpha() and this not in "µªºƒ":
        chance = (0.0003 if this.lower() in rare else 0.03) * _by_case(last, this)
    elif this in "°µ€’\u00a0" or (this in _UNITS and not within):
        chance = 0.02
    else:
        chance = 0.001 if this in _MARKS + "ªº" else 1e-5
    return chance if last.isascii() else 0.05 * chance


def _alphabet(by_frequency: str, last: str, this: str, coming: str) -> float:
    """Chances fall evenly by rank, so that the rarest letter has about 3% of the commonest's."""
    if this in _UNITS + _MARKS:
        return 0.002 if this in _UNITS else 0.0002
    rank, share = by_frequency.find(this.lower()), 3.3 / len(by_frequency)
    if rank < 0:
        return _IMPOSSIBLE
    beside_latin = any(each.isascii() and each.isalpha() for each in (last, coming))
    return share * (1 - share) ** rank * (0.01 if beside_latin else 1) * _by_case(last, this)


def _by_case(last: str, this: str) -> float:
    """A capital is less likely than a small letter, and most unlikely after one."""
    if not this.isupper():
        return 1
    return 0.005 if last.islower() else 0.4


def _ideographs(common: str, page: str, usual: range, last: str, this: str, coming: str) -> float:
    """The standards put their everyday characters first, under the lead bytes in `usual`."""
    if this in common or this in "℃（）：％、。ー　":
        return 0.7 / len(common)
    code = this.encode(page, "ignore")
    if len(code) < 2:
        return 1e-4 if code else _IMPOSSIBLE
    if page == "cp932" and "ぁ" <= this <= "ヶ":
        return 0.003
    is_usual = code[0] in usual and (code[1] > 0xA0 or page in ("cp932", "cp950"))
    return 0.2 / 3000 if is_usual else _IMPOSSIBLE * 10


_PAGES: dict[str, tuple[float, Callable[[str, str, str], float]]] = {
    WESTERN: (100, partial(_latin, "œÿðþ")),
    "cp1250": (2, partial(_latin, "ŕĺ")),
    "cp1251": (2, partial(_alphabet, _RUSSIAN)),
    "cp866": (0.2, partial(_alphabet, _RUSSIAN)),
    "koi8_r": (0.05, partial(_alphabet, _RUSSIAN)),
    "cp1253": (0.3, partial(_alphabet, _GREEK)),
    "cp1255": (0.2, partial(_alphabet, _HEBREW)),
    "cp1256": (0.3, partial(_alphabet, _ARABIC)),
    "cp874": (0.2, partial(_alphabet, _THAI)),
    "gb18030": (3, partial(_ideographs, _CHINESE, "gb18030", range(0xB0, 0xD8))),
    "cp950": (1, partial(_ideographs, _CHINESE + _TRADITIONAL, "cp950", range(0xA4, 0xC7))),
    "cp932": (2, partial(_ideographs, _CHINESE + _JAPANESE, "cp932", range(0x88, 0x99))),
    "cp949": (1, partial(_ideographs, _KOREAN, "cp949", range(0xB0, 0xC9))),
}
"""Each page, how likely it is beforehand, and the chance of a character between two others."""
