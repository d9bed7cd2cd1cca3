"""What a column's header says about its role, in the languages that exports come in."""

from __future__ import annotations

import re
from functools import cache, cached_property, lru_cache

from bayespred import status_words
from bayespred.status_words import State, fold, squeeze

#: Scripts without spaces, in which a word is looked for inside the header.
_UNSPACED = re.compile(r"[\u3040-\u9fff\uac00-\ud7af]")
#: A word this long is also found at either end of a compound, as in Betriebsstunden.
_COMPOUND = 6


class Words:
    """A list of names, separated by commas, matched without case, accents or punctuation."""

    def __init__(self, text: str) -> None:
        self.text = text

    def __or__(self, other: Words) -> Words:
        return Words(f"{self.text}, {other.text}")

    @cached_property
    def keys(self) -> frozenset[str]:
        return frozenset(map(squeeze, self.text.split(",")))

    def name(self, header: str) -> bool:
        """Whether the header, apart from anything in brackets, is one of these."""
        return "".join(words(header)) in self.keys

    def within(self, header: str) -> bool:
        """Whether one of these is among the header's words."""
        parts = words(header)
        runs = {"".join(parts[at : at + n]) for at in range(len(parts)) for n in (1, 2, 3)}
        if runs & self.keys:
            return True
        return any(
            key in part
            if _UNSPACED.match(key)
            else len(key) >= _COMPOUND and (part.startswith(key) or part.endswith(key))
            for key in self.keys
            for part in parts
        )


@lru_cache(maxsize=4096)
def words(header: str) -> tuple[str, ...]:
    """Without a unit or legend: "RunTime (h)" is run, time."""
    bare = re.split(r"[(\[（]|\b\w\s*=", header)[0] or header
    spaced = (
        re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bare).replace("#", " number ").replace("%", " percent ")
    )
    return tuple(fold(spaced).split())


def state(header: str) -> State | None:
    """The state that a column is named after: "Is failed?", "Number censored" or "run-out"."""
    whole = " ".join(words(re.sub("是否|有無|有无|フラグ|여부", "", header)))
    parts = [p for p in whole.split() if p not in _AROUND_A_STATE.keys and p not in BYSTANDER.keys]
    # "No. failed" and "No failures" count failures; "No failure" denies one.
    counting = re.match(r"no(\.| of | failed| failures| events)", header.lower().replace("_", " "))
    phrases = (
        [" ".join(parts)]
        if counting
        else [whole, " ".join(["no"] * ("no" in whole.split()[:-1]) + parts)]
    )
    found = next(filter(None, (status_words.meaning(p) for p in phrases if len(p) > 1)), None)
    return found if found in (State.FAILED, State.LEFT, *status_words.UNFAILED) else None


def units_per_hour(header: str) -> float | None:
    """From the unit of time that a header names, in brackets or not."""
    whole = fold(header)
    return next((size for unit, size in _PER_HOUR if unit.within(whole)), None)


def is_count(header: str) -> bool:
    """ "Qty", "Number in state" or "Anzahl Teile"; not "Number of cycles" or "Unit number"."""
    parts = words(header)
    if COUNT.name(header):
        return True
    rest = [part for part in parts if part not in _COUNTED.keys]
    numbered = rest in (["number"], ["no"], ["n"], ["num"]) and parts[0] == rest[0]
    return len(parts) > 1 and (numbered or (len(rest) == 1 and rest[0] in QUANTITY.keys))


def is_bystander(header: str) -> bool:
    """Whether the header names a label or a condition, such as a serial number, site or voltage."""
    about = (STATUS, ABOUT_FAILURE, QUANTITY, REMOVAL)
    return BYSTANDER.within(header) and not (state(header) or any(a.within(header) for a in about))


def is_size(header: str) -> bool:
    """ "Lot size" or "Vehicles": names of labels, turned into how many."""
    last = "".join(words(header)[-1:])
    sized = last == "size" and _GROUPS.within(header)
    plural = last.endswith("s") and len(last) > 3 and last[:-1] in BYSTANDER.keys
    return sized or plural


def is_about_service(header: str) -> bool:
    """Whether the header says that a unit left service, or that it is still in it."""
    return REMOVAL.within(header) or state(header) in (State.RETIRED, State.RUNNING)


@cache
def known_words() -> frozenset[str]:
    """Every word of the vocabularies, by which to tell one code page from another."""
    lists = [value.keys for value in globals().values() if isinstance(value, Words)]
    return frozenset(status_words.vocabulary()).union(*lists)


_HOURS = Words("""
    hours, hour, hrs, hr, h, stunden, heures, horas, ore, uren, timmar, timer, tunnit, godziny,
    godzin, hodiny, hodin, óra, saat, часы, часов, ч, 小时, 小時
""")
_DAYS = Words("""
    days, day, d, tage, jours, días, giorni, dagen, dagar, dage, dager, päivät, dni, dny, дни,
    дней, сутки, 天数, 日数
""")
_WEEKS = Words("weeks, wochen, semaines, semanas, settimane, weken, veckor, tygodnie, недели")
_MINUTES = Words("minutes, min, mins, minuten, minutos, minuti, minuty, минуты, 分钟")
_SECONDS = Words("seconds, sec, secs, s, sekunden, secondes, segundos, secondi, секунды, 秒")
_PER_HOUR = (
    (_HOURS, 1.0),
    (_DAYS, 1 / 24),
    (_WEEKS, 1 / 168),
    (_MINUTES, 60.0),
    (_SECONDS, 3600.0),
)

#: These outrank the rest of `TIME` where a file has both.
USUAL_TIME = Words("""
    time, times, age, life, lifetime, duration, value, values, t, ttf, hours, hour, hrs, days, day,
    weeks, months, years, minutes, seconds, cycles, kilohours, megacycles, km, miles, mileage,
    distance, days in service, time to failure, failure time
""")
TIME = Words("""
    time, times, age, life, lifetime, lifespan, duration, ttf, hours, hrs, days, weeks, months,
    years, minutes, seconds, cycles, kilohours, kilocycles, megacycles, km, miles, mileage,
    odometer, distance, runtime, uptime, futime, survtime, aval, zeit, laufzeit, standzeit,
    ausfallzeit, betriebszeit, lebensdauer, dauer, alter, stunden, tage, monate, jahre, zyklen,
    lastwechsel, schwingspiele, laufleistung, temps, durée, heures, jours, kilométrage, tiempo,
    duración, vida, edad, horas, días, meses, ciclos, tempo, durata, età, ore, giorni, mesi, cicli,
    duração, idade, tijd, levensduur, looptijd, leeftijd, uren, dagen, tid, drifttid, driftstid,
    livslängd, levetid, timmar, timer, dagar, aika, käyttöaika, tunnit, czas, wiek, godziny, dni,
    cykle, przebieg, čas, doba, životnost, hodiny, cykly, idő, üzemóra, süre, saat, время,
    наработка, ресурс, возраст, часы, часов, дни, циклы, пробег, 时间, 時間, 寿命, 壽命, 小时,
    天数, 日数, 里程, 走行距離, サイクル, 시간, 수명
""")
LIFE = Words("""
    lifetime, lifespan, survival time, time to failure, failure time, ttf, futime, lebensdauer,
    ausfallzeit, durée de vie, levensduur, наработка, 寿命
""")
STATUS = Words("""
    status, state, event, outcome, result, condition, indicator, delta, censoring, disposition,
    f s, f or s, s f, f c, pass fail, zustand, ereignis, ergebnis, befund, zensierung, état,
    statut, événement, résultat, estado, estatus, evento, resultado, condición, situação, stato,
    esito, toestand, resultaat, tillstånd, händelse, tilstand, tila, stan, zdarzenie, wynik, stav,
    událost, výsledek, állapot, durum, статус, состояние, событие, результат, 状态, 狀態, 状態,
    结果, 結果, 事件, ステータス, 判定, 상태
""")
#: Programs disagree on whether 1 marks a survivor under these: JMP and SAS, against Minitab and R.
CENSOR = Words("""
    censor, cens, cnsr, censoring, censor code, censor flag, censoring indicator, censure, censura,
    zensur, zensierung, cenzura, цензура
""")
DETECTED = Words("detected, detect, detect flag, is detected, nachgewiesen, détecté, detectado")
FAILURE = Words("""
    fail, failed, failure, failures, fault, defect, death, dead, ausfall, ausgefallen, schaden,
    défaillance, panne, fallo, falla, avería, guasto, falha, storing, uitval, fel, feldatum, fejl,
    feil, vika, awaria, awarii, uszkodzenia, porucha, poruchy, отказ, отказа, 失效, 故障, 고장
""")
SUSPENSION = Words("""
    cens, censor, censored, censoring, susp, suspended, suspension, suspensions, survived, runout,
    zensiert
""")
ABOUT_FAILURE = FAILURE | SUSPENSION
#: Labels as often as not, but also what some programs call the status.
VAGUE = Words("type, kind, category, class, tag, key, typ, tipo, тип, 类型")
MODE = Words("""
    mode, cause, reason, mechanism, defect, fault, damage, failure type, failure code, failed part,
    ursache, ausfallart, fehlerart, fehler, schaden, grund, modo, causa, motivo, oorzaak, orsak,
    årsag, årsak, przyczyna, příčina, причина, вид отказа, 模式, 原因, モード
""")
EVENTS = Words("""
    events, failures, repairs, claims, count, counts, ereignisse, ausfälle, reparaturen, schäden,
    pannes, réparations, sinistres, eventos, fallos, fallas, averías, siniestros, guasti, falhas,
    storingen, awarie, poruchy, отказы
""")
QUANTITY = Words("""
    count, counts, qty, quantity, frequency, freq, replicates, anzahl, anz, menge, stück,
    stückzahl, häufigkeit, nombre, nb, effectif, quantité, qté, fréquence, cantidad, frecuencia,
    conteo, recuento, quantità, frequenza, conteggio, quantidade, qtd, qtde, frequência, contagem,
    aantal, frequentie, antal, antall, frekvens, lukumäärä, määrä, kpl, liczba, ilość, sztuk,
    liczność, počet, četnost, množství, darab, adet, количество, кол во, число, частота, кількість,
    数量, 數量, 个数, 個数, 台数, 件数, 频数, 度数, 頻度, 수량, 개수
""")
COUNT = QUANTITY | Words("n, number, units, weight, weights, wt, pcs, pieces, unidades")
_COUNTED = Words("""
    of, in, state, group, units, unit, items, item, parts, pieces, specimens, devices, drives, obs,
    observations, cases, policies, de, d, di, der, teile, einheiten, geräte, unités, pièces,
    unidades, piezas, peças, pezzi, unità, stuks, enheter, sztuk, kusů, изделий, шт
""")
_GROUPS = Words("lot, batch, group, sample, fleet, cohort")
_AROUND_A_STATE = QUANTITY | Words("""
    is, has, was, flag, ind, indicator, n, num, number, of, unit, units, y, yn, de, di
""")
ENTRY = Words("""
    entry, entry age, entry time, age at entry, truncation, left truncation, left truncated,
    start age, starting age, age at start, initial age, age in, enter, eintritt, eintrittsalter,
    startalter, entrée, âge d'entrée, âge à l'entrée, entrada, edad de entrada, edad inicial,
    idade de entrada, idade inicial, ingresso, età di ingresso, età iniziale, beginleeftijd,
    wiek wejścia, vstupní věk, начальный возраст
""")
TRUNCATION = Words("right truncation, right truncated, truncated at, right truncation time")
LOWER = Words("""
    lower, left, lower bound, lower limit, lower time, left endpoint, ltime, last inspected,
    last inspection, last good, last ok, untergrenze, untere grenze, borne inférieure, inférieur,
    inferior, límite inferior, inferiore, limite inferiore, ondergrens, dolna granica, dolní mez,
    нижняя граница, 下限
""")
UPPER = Words("""
    upper, right, upper bound, upper limit, upper time, right endpoint, rtime, utime,
    state end time, first bad, found failed, obergrenze, obere grenze, borne supérieure, supérieur,
    superior, límite superior, superiore, limite superiore, bovengrens, górna granica, horní mez,
    верхняя граница, 上限
""")
BEGIN = Words("""
    start, begin, began, from, tstart, first, initial, since, von, beginn, anfang, début, desde,
    inicio, inicial, inizio, van, från, fra, alku, od, początek, začátek, от, начало, 开始, 開始,
    시작
""")
END = Words("""
    end, stop, to, tstop, exit, last, until, ended, final, bis, ende, enddatum, letzte, fin,
    dernier, dernière, hasta, último, última, fine, fim, até, tot, einde, einddatum, till, til,
    slut, slutdatum, loppu, do, koniec, konec, до, конец, окончания, 结束, 終了, 最終, 最后, 종료
""")
IN_SERVICE = BEGIN | Words("""
    started, in service, installed, install, installation, commissioned, commissioning, deployed,
    registration, inbetriebnahme, einbau, startdatum, mise en service, instalación,
    puesta en marcha, puesta en servicio, installazione, messa in servizio, instalação,
    installatie, ingebruikname, driftsatt, instalacji, uruchomienia, montażu, instalace, установки,
    ввода, 安装, 投运, 設置
""")
REMOVAL = Words("""
    removed, removal, retired, retirement, withdrawn, withdrawal, scrapped, scrap, decommissioned,
    decommission, disposed, disposal, cancelled, canceled, cancellation, terminated,
    out of service, written off, ausbau, ausbaudatum, ausgebaut, stilllegung, stillgelegt,
    verschrottet, ausgemustert, außerbetriebnahme, retrait, retiré, dépose, rebut, baja, retiro,
    retirada, retirado, rimozione, dismissione, dismesso, remoção, verwijderd, skrotad, wycofania,
    demontażu, vyřazení, списания, снятия, 退役, 报废, 拆除, 撤去, 廃棄
""")
AT_RISK = Words("""
    at risk, n risk, number at risk, no at risk, n at risk, units at risk, risk set,
    number entering, entering, number left, unter risiko, à risque, en riesgo, a rischio, em risco
""")
UNIT = Words("unit, id, unit id, serial, system, subject, engine, machine, vehicle, vin")
OTHER_UNIT = Words("""
    serial number, serial no, sn, system id, asset, asset id, equipment, car, pump, patient,
    policy, truck, device, einheit, maschine, anlage, fahrzeug, gerät, seriennummer, unité,
    système, véhicule, équipement, unidad, equipo, máquina, sistema, vehículo, macchina, veicolo,
    unidade, equipamento, eenheid, enhet, maskin, maszyna, urządzenie, stroj, агрегат, машина,
    设备, 設備, 装置, 号機
""")
LABEL = (
    UNIT
    | OTHER_UNIT
    | Words("""
    obs, row, index, no, nr, num, number, lot, batch, site, specimen, nummer, numéro, numer, číslo,
    номер, 编号, 序号, 番号
""")
)
BYSTANDER = LABEL | Words("""
    ref, by, facility, building, hall, room, cell, fixture, jig, tool, mould, mold, office, branch,
    division, town, county, province, market, workshop, garage, farm, field, project, program,
    source, origin, employee, worker, person, mechanic, analyst, technologist, supervisor,
    initials, responsible, mitarbeiter, bearbeiter, techniker, verantwortlich, abteilung, halle,
    niederlassung, atelier, agence, responsable, employé, centro, taller, empleado, fábrica,
    reparto, addetto, responsável, funcionário, medewerker, afdeling, fabriek, fabrik, avdelning,
    tekniker, tehdas, käyttäjä, oddział, pracownik, stanowisko, miejsce, pracovník, operátor,
    lokalita, pracoviště, участок, исполнитель, сотрудник, место, станция, 车间, 人员, 员工, 地区,
    部门, 位置, 事業所, 部署, 検査員, 設置場所, ライン, name, label, tag, key, specimen, sample,
    item, part, component, product, model, type, variant, version, revision, rev, firmware, design,
    lot, batch, group, subset, set, fleet, site, plant, factory, location, region, country, city,
    depot, area, zone, well, line, station, stand, rig, bench, chamber, oven, rack, slot, bay,
    cavity, channel, position, side, wheel, axle, eye, shift, operator, technician, inspector,
    tester, engineer, driver, user, owner, team, crew, customer, client, dealer, supplier, vendor,
    manufacturer, maker, make, brand, material, alloy, grade, class, category, kind, colour, color,
    size, lab, department, order, run, trial, block, replicate, sex, gender, treatment, treat, arm,
    dose, year, month, week, quarter, temp, temperature, celsius, kelvin, volt, volts, voltage, kv,
    current, load, stress, pressure, humidity, speed, rpm, torque, power, capacity, length, width,
    diameter, thickness, mass, price, cost, nummer, serie, probe, prüfling, teil, bauteil, typ,
    modell, charge, los, gruppe, standort, werk, ort, linie, prüfstand, schicht, bediener, prüfer,
    kunde, lieferant, hersteller, seite, jahr, temperatur, spannung, numéro, pièce, modèle, usine,
    lieu, ligne, poste, équipe, opérateur, technicien, fournisseur, fabricant, côté, année,
    muestra, pieza, tipo, modelo, lote, grupo, sitio, planta, ubicación, línea, turno, operador,
    operario, técnico, cliente, proveedor, fabricante, lado, año, temperatura, carga, matricola,
    campione, modello, lotto, sito, stabilimento, impianto, sede, operatore, fornitore, local,
    fornecedor, locatie, vestiging, ploeg, monteur, leverancier, klant, plats, sted, anläggning,
    operatör, leverantör, leverandør, sarjanumero, paikka, numer, zakład, lokalizacja, partia,
    zmiana, dostawca, číslo, závod, místo, provoz, směna, obsluha, dodavatel, номер, завод, цех,
    площадка, объект, партия, смена, оператор, поставщик, тип, модель, температура, 编号, 編號,
    序号, 序列号, 型号, 批次, 工厂, 地点, 站点, 产线, 操作员, 班次, 供应商, 温度, 番号, 型式, 工場,
    拠点, 場所, ロット, 担当, 作業者, シリアル, 번호, 공장, 작업자
""")
REMARK = Words("""
    comment, comments, note, notes, remark, remarks, description, bemerkung, kommentar,
    commentaire, remarque, comentario, observaciones, observações, opmerking, uwagi, poznámka,
    примечание, 备注, 備考
""")
TOTAL = Words("""
    total, totals, grand total, subtotal, sum, mean, average, summe, gesamt, totale, somme
""")
SUMMARY = TOTAL | Words("""
    avg, median, mtbf, mttf, b10, std, std dev, stdev, standard deviation, variance, overall,
    gesamtergebnis, gesamtsumme, zwischensumme, insgesamt, mittelwert, durchschnitt,
    standardabweichung, total général, moyenne, médiane, écart type, total general, total geral,
    suma, soma, somma, media, promedio, mediana, totaal, gemiddelde, totalt, summa, i alt, medel,
    medelvärde, gennemsnit, gjennomsnitt, yhteensä, keskiarvo, razem, ogółem, średnia, celkem,
    součet, průměr, összesen, átlag, toplam, ortalama, итого, всего, сумма, среднее, 合计, 总计,
    小计, 合計, 総計, 小計, 平均, 平均值, 平均値, 합계, 평균
""")
#: These label a summary only beside another one: Max may be an operator.
STATISTIC = Words("min, max, minimum, maximum, n, count, sd, range, anzahl")
