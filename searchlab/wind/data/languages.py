"""Other languages' words in columns' names, as the English ones that the reader knows."""

import re
import unicodedata

_ENGLISH = {
    "wind direction": "風向|风向|풍향",
    "wind speed": "風速|风速|풍속",
    "wind power": r"風力|风力|風電|风电|풍력|eoli(c|en|an)\w*|αιολικ\w*",
    "curtail": r"制御|抑制|弃风|限电|\babregel\w*|\becret\w*",
    "forecast": r"予測|想定|预测|예측|прогноз\w*|progno[sz]\w*|ennust\w*|tahmin\w*|previsi\w*",
    "capacity": r"容量|용량|kapa[szc]it\w*|capacit[ea]\w*|installiert\w*",
    "speed": r"geschwindigkeit|snelheid|hastighe[dt]\w*|nopeus|vitesse|predkosc\w*|\bhizi?\b|"
    r"скорост\w*",
    "direction": r"richt[ui]ng|r(et|ikt)ning|suunta|\b(direzione|kierun\w*|yonu?|направлени\w*)\b",
    "power": r"(?<!blind)leistung|vermogen|erzeugung|einspeisung|voima\w*|мощност\w*|"
    r"(?<=[wv]ind)(kraft|energie|strom|effekt)|\b(puissance|potenza|teho|moc|gucu?)\b",
    "generation": r"produ(ktion|ctie|ksjon|ccion|zione)|tuotanto|generac(ion|ja)|\buretim\w*",
    "wind": r"ветр\w*|\b(vind|tuul(i|en)|vent|wiatr\w*|ruzgar\w*|vitr|vetr\w*|szel)\b",
}
# Names are compared in this form, in which Korean syllables come apart.
_PATTERNS = {
    english: re.compile(unicodedata.normalize("NFKD", each)) for english, each in _ENGLISH.items()
}


def translated(plain_words: str) -> str:
    """Words without case or accents. Compounds such as `windgeschwindigkeit` come apart."""
    for english, pattern in _PATTERNS.items():
        plain_words = pattern.sub(f" {english} ", plain_words)
    return " ".join(plain_words.split())
