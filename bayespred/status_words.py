"""What the words of a status column mean, in the languages that exports come in."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from enum import Enum, auto
from functools import cache


class State(Enum):
    """What a row says of its unit. YES and NO wait for the column's name to give them a sense."""

    FAILED = auto()
    #: Unfailed, with no word on whether it is still in service.
    CENSORED = auto()
    RUNNING = auto()
    RETIRED = auto()
    #: Failed at some time before the one given, or below a detection limit.
    LEFT = auto()
    INTERVAL = auto()
    YES = auto()
    NO = auto()
    #: In an event history: the start of observation, an event, and the end.
    START = auto()
    REPAIR = auto()
    END = auto()


UNFAILED = (State.CENSORED, State.RUNNING, State.RETIRED)

_WORDS = {
    State.FAILED: """failed, failure, failures, fail, fails, event, dead, death, died, deceased,
        broken, broke, breakdown, broke down, fracture, fractured, rupture, ruptured, cracked, burst,
        defective, defect, faulty, fault, worn out, burnt out, burned out, leaking, bad, nok, ng, ko,
        exact, uncensored, observed, detected, detect, ausgefallen, ausfall, ausfälle, defekt, kaputt,
        bruch, gebrochen,
        versagt, versagen, schaden, fehlerhaft, nio, unzensiert, défaillant, défaillante, défaillance,
        défaillances, panne, pannes, en panne, défectueux, défectueuse, cassé, cassée, rompu, échec,
        hs, décédé, décès, fallo, fallos, falla, fallas, fallado, fallada, fallido, fallida, avería,
        averías, averiado, averiada, roto, rota, rotura, defectuoso, guasto, guasta, guasti, rotto,
        rotta, rottura, fallito, difettoso, falha, falhas, falhou, falhado, avaria, avariado, quebrado,
        quebrou, defeito, gefaald, falen, uitgevallen, uitval, kapot, storing, storingen, fel, trasig,
        havererad, haveri, fejl, fejlet, svigt, feil, feilet, svikt, sviktet, ødelagt, vika,
        vikaantunut, viallinen, rikki, awaria, awarie, awarii, uszkodzony, uszkodzona, uszkodzone,
        uszkodzenie, zepsuty, niesprawny, porucha, poruchy, poruch, selhání, selhal, selhalo, vadný,
        porouchaný, hibás, meghibásodott, meghibásodás, arıza, arızalı, bozuk, отказ, отказы, отказов,
        отказал, отказало, отказала, неисправен, неисправный, сломан, поломка, відмова,
        失效, 故障, 损坏,
        損壞, 失败, 不合格, 破損, 破断, 不良, 고장, 불량""",
    State.CENSORED: """s, c, suspended, suspension, suspensions, suspend, susp, censored, censor, cens,
        right censored, rc, survived, survivor, survivors, surviving, runout, runouts, unfailed,
        unbroken, intact, pass, passed, ok, okay, good, zensiert, rechtszensiert, suspendiert,
        durchläufer, durchlaeufer, überlebt, intakt, bestanden, io, in ordnung, censuré, censurée,
        censurés, censure, suspendu, suspendue, survivant, bon, censurado, censurada, censurados,
        censura, suspendido, suspendida, suspensiones, superviviente, sobrevive, intacto, censurato,
        censurata, censurati, sospeso, sospesa, sospensione, sospensioni, integro, sopravvissuto,
        suspenso, suspensa, suspensão, suspensões, sobreviveu, gecensureerd, overleefd, censurerad,
        censureret, sensurert, överlevde, sensuroitu, ehjä, cenzurowany, cenzurowana, cenzurowane,
        ocenzurowany, ucięty, ucięta, zawieszony, cenzurováno, cenzurovaný, cenzorováno, cenzorovaný,
        v pořádku, cenzorált, sansürlü, sağlam, цензурировано, цензурирован, цензурированный,
        приостановлен, приостановка, годен, 删失, 右删失, 截尾, 設限, 中止, 悬置, 合格, 完好, 打ち切り, 打切り,
        打切, 중도절단, 관측중단""",
    State.RUNNING: """running, alive, in service, in use, in operation, operating, operational, working,
        functioning, functional, active, healthy, in force, ongoing, in betrieb, läuft, laeuft, laufend,
        aktiv, im einsatz, funktioniert, en service, en marche, en fonctionnement, fonctionne,
        fonctionnel, actif, vivant, en servicio, en operación, en funcionamiento, en uso, funcionando,
        funciona, operativo, operativa, operando, activo, vivo, in servizio, funzionante, in funzione,
        in esercizio, attivo, em serviço, em operação, em funcionamento, em uso, operacional, ativo,
        in bedrijf, in gebruik, werkend, werkt, actief, i drift, fungerar, fungerer, virker, käytössä,
        toimii, sprawny, sprawna, sprawne, działa, pracuje, w eksploatacji, v provozu, funkční, funguje,
        működik, çalışıyor, работает, исправен, исправный, в работе, в эксплуатации, працює, 正常, 运行,
        运行中, 運行中, 在用, 在役, 使用中, 稼働中, 稼働, 運転中, 生存, 정상, 가동중""",
    State.RETIRED: """retired, retirement, withdrawn, withdrawal, withdrawals, scrapped, removed, decommissioned,
        disposed, written off, lost to follow up, lapsed, preventive replacement, ausgemustert,
        verschrottet, stillgelegt, ausgebaut, entfernt, retiré, retirée, réformé, déposé, mis au rebut,
        retirado, retirada, desechado, dado de baja, ritirato, dismesso, rottamato, rimosso, removido,
        sucateado, desativado, verwijderd, gesloopt, afgevoerd, skrotad, utrangerad, kasserad, skrottet,
        kassert, poistettu, wycofany, wycofane, zezłomowany, vyřazeno, vyřazen, vyřazený, списан,
        списано, снят, выведен, 退役, 报废, 報廢, 廃棄, 撤去, 폐기""",
    State.LEFT: """left censored, lc, nd, nondetect, nondetects, not detected, bdl, below detection,
        below detection limit, below lod, below loq, linkszensiert, censuré à gauche, 左删失, 左打ち切り""",
    State.INTERVAL: """interval, interval censored, intervall, intervallzensiert, intervalle, intervalo,
        intervallo, интервал, 区间, 区间删失, 区間""",
    State.YES: """1, true, t, yes, y, ja, j, wahr, oui, vrai, sí, verdadero, vero, sim, verdadeiro, waar,
        sant, sand, kyllä, tosi, tak, prawda, ano, pravda, igen, evet, да, истина, 是, 有, はい, あり, 예""",
    State.NO: """0, false, no, n, nein, falsch, non, faux, falso, não, nee, onwaar, nej, nei, falskt,
        falsk, usann, ei, epätosi, nie, fałsz, ne, nepravda, nem, hayır, нет, ложь, 否, 无, 無, いいえ,
        なし, 아니오""",
    State.START: "start, begin, entry, beginn, anfang, début, inicio, inizio, начало, 开始, 開始",
    State.REPAIR: """repair, repaired, replacement, replaced, claim, recurrence, incident, reparatur,
        réparation, reparación, riparazione, reparo, reparatie, naprawa, oprava, ремонт, 维修, 修理""",
    State.END: """end, e, stop, end of observation, end of study, end of test, end of history, ende, fin,
        fine, fim, einde, slut, koniec, konec, конец, 结束, 終了""",
}
_UNACCENTED = str.maketrans({"ł": "l", "ø": "o", "æ": "ae", "đ": "d", "ı": "i", "œ": "oe"})
_NEGATED = re.compile(
    r"(?:(?:did |has )?not|no|non|without|nicht|keine?|ohne|pas de|pas|sans|sin|senza|nessun|sem|nao"
    r"|niet|geen|ej|inte|ikke|ingen|inget|ei|nie|bez|brak|не|нет|без) (.+)|[未无無非](.+)|(.+?) ?(?:なし|無し)"
)
_FILLER = re.compile(r"^(still|is|has|noch|toujours|encore|ancora|ainda|nog) | (noch|nog|yet)$")
#: Codes that mean something only beside another of their kind: Left and Right may be wheels.
_SIDES = {
    State.LEFT: ("left", "l", "links", "gauche", "izquierda", "sinistra", "esquerda"),
    State.CENSORED: ("right", "r", "rechts", "droite", "derecha", "destra", "direita"),
    State.INTERVAL: ("i",),
}


def fold(text: str) -> str:
    """Lower-case words without accents or punctuation: "Défaillant_(e)" is "defaillant e"."""
    letters = unicodedata.normalize("NFKD", text.casefold().translate(_UNACCENTED))
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFC", bare)))


def squeeze(text: str) -> str:
    """Folded and without spaces, so that "run-out", "Run out" and "runout" are one word."""
    return fold(text).replace(" ", "")


@cache
def vocabulary() -> dict[str, State]:
    return {squeeze(word): state for state, words in _WORDS.items() for word in words.split(",")}


def meaning(text: str) -> State | None:
    """What one word or phrase says whatever stands beside it; None if it is not plain."""
    text = text.strip()
    if re.fullmatch(r"[-+]?[\d.,]+", text):
        return {"0": State.NO, "1": State.YES}.get(re.sub(r"[.,]0*$", "", text))
    if "?" in text or text.lower() in ("n/d", "n/c"):
        return None
    phrase = _FILLER.sub("", fold(text))
    if (state := vocabulary().get(phrase.replace(" ", ""))) is not None:
        return state
    if negated := _NEGATED.fullmatch(phrase):
        word = squeeze(negated[negated.lastindex or 0])
        if vocabulary().get(word) is State.FAILED or word == fold("破断"):
            return State.CENSORED
        # "Not running" may be failed, idle or retired, so only these few are turned round.
        if word.startswith(("cens", "zens", "cenz", "ok", "working", "functioning")):
            return State.FAILED
    return None


def meanings(texts: Iterable[str]) -> dict[str, State | None]:
    """The meaning of each of a column's codes, some of which depend on the others."""
    found = {text: meaning(text) for text in texts}
    words = {text: fold(text) for text in found}
    present = set(words.values())
    beside = {"f": State.NO if present & {"t", "v", "w"} else State.FAILED}
    if present <= {"s", "o", "v", "w", "n", "f"} and len(present) == 2:
        # Sí/No, Oui/Non, Vrai/Faux and Wahr/Falsch by their initials.
        beside |= dict.fromkeys(("s", "o") if "n" in present else ("v", "w"), State.YES)
    if present & {"censored", "incomplete"} and State.FAILED not in found.values():
        beside |= {"complete": State.FAILED}
    sides = {word: state for state, known in _SIDES.items() for word in known if word in present}
    if State.CENSORED in sides.values() or State.INTERVAL in (*sides.values(), *found.values()):
        beside |= sides | {"e": State.FAILED}
    return {text: beside.get(words[text], state) for text, state in found.items()}
