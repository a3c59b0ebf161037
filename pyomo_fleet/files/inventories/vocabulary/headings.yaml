# For each thing that a column can hold, the phrases of its heading. See phrases.py for their form.
# A heading with a phrase under "never" is ruled out. The cells always have to fit as well.
id:
  sure: >-
    unit no, unit nr, unit num*, unit id, equip* + id, equip* + no, equip* + num*, equipid, asset + id, asset + no,
    asset + num*, asset tag, veh* + id, veh* + no, veh* + num*, fleet + no, fleet + num*, fleet id, bus no, bus num*,
    inventar*, fahrzeug + nr, fahrzeug + id, fahrzeugnummer, wagennummer, no + unite, numero + vehicule, no + vehicule,
    no + parc, numero economico, numero + unidad, numer boczny, 車両番号, *编号
  likely: id, unit, asset, equipment, tag, ident*, no, nr, num*, *nummer, numero, code, codigo, codice, ref, инв*
  possible: >-
    vin, serial, plate, licen*, reg, registration, rego, vrm, kennzeichen, immat*, matricula, placa, targa, kenteken,
    regnr, rejestr*, name, vehicle, fleet, bus, *номер
  never: >-
    class, cat, category, type, dept, department, cost, date, year, model, make, driver, phone, agency, org*, account,
    order, location, site, status, fuel, group, zip, postal, count, card
model_year:
  sure: >-
    model + year, model + yr, modelyear, my, year + manuf*, year + mfg, mfg + yr, manuf* + date, year + built,
    build + year, year + make, yom, baujahr, bj, modelljahr, annee + modele, annee + fabric*, ano + model*,
    ano + fabric*, anno + costr*, bouwjaar, arsmodell, modellar, argang, vuosimalli, rok + prod*, год + выпуска, 年式
  likely: year, yr, vintage, built, jahr, annee, ano, anio, anno, jaar, ar, rok, vuosi, год, 年份
  possible: modelo, modele
  never: &other_dates >-
    replac*, repl, renew*, retire*, dispos*, sold, sale, expir*, exp, due, last, next, end, until, warranty, report*,
    inspect*, updat*, modif*, creat*, export*, as of, mot, tax, insur*, meter, odom*, reading, status, birth, rebuil*,
    planned, out, *cost, *price, miles, km, life, *ersatz*, letzte*, nachste*, tuv, hu, *abgang*, ausmuster*, remplac*,
    renouv*, dernier*, prochain*, reforme, reemplazo, reposicion, ultim*, baja, sostituz*, vervang*, apk
service_year:
  sure: >-
    in serv*, inserv*, in svc, into service, placed, commission*, first + reg*, date + reg*, registered, acqui*, acq,
    purchas*, purch, bought, deliver*, erstzulassung, ez, *zulassung*, anschaffung*, inbetrieb*, kauf*, zugang*,
    mise en service, mise en circ*, achat, immatric*, adquisic*, compra, alta, matriculacion, aquisic*, acquisto,
    aanschaf*, toelating, ingebruik*, inkop*, anskaff*, zakup*, ввод*, *登録*, *购置*
  likely: received, start*, since, entry, added, fiscal, fy
  possible: date, dt, datum, fecha, data, дата
  never: *other_dates
replacement_year:
  sure: >-
    replac*, repl, renew*, end of life, eol, planned + retire*, planned + dispos*, expected + retire*, *ersatz*,
    remplac*, renouv*, reemplazo, reposicion, renovac*, sostituz*, substitui*, vervang*, utbyte*, wymian*
  never: cost, price, value, last, *kosten, *wert, cout, costo
# What is planned for a unit, and not what it is.
successor:
  sure: >-
    replac*, repl, successor, future, planned, proposed, recommend*, suggested, target, alternative, equivalent,
    candidate, new + vehicle, new + type, nachfolg*, *ersatz*, geplant*, remplac*, reemplazo, sostitut*, substitut*
age:
  sure: age, alter, *fahrzeugalter, edad, antiguedad, idade, eta, leeftijd, alder, wiek, years old, years in service, возраст
  never: replac*, max*, target, month*, mos, days, driver, limit, retire*, monat*, mois, meses
life:
  sure: >-
    useful life, service life, expected life, life expect*, life cycle, economic life, ulb, eul, replac* + cycle,
    replac* + age, replac* + interval, nutzungsdauer, lebensdauer, duree de vie, vie utile, vida util, vita utile,
    levensduur, livslangd, levetid, 耐用年数
  likely: life, lifespan, lifetime
  possible: years, yrs, jahre, ans, anos, anni, jaren
  never: >-
    warrant*, lease, loan, term, contract, remain*, left, rest*, miles, mileage, km, hours, meter, cost, date, used,
    percent, pct, end, past, exceed*, ltd
meter_life:
  sure: >-
    useful life + miles, useful life + km, useful life + hours, expected + miles, life + meter, replac* + miles,
    replac* + mileage, replac* + km, replac* + meter, replac* + hours, replac* + odom*
  never: remain*, left, date
count:
  sure: >-
    qty, quantity, count, number of, no of, num of, anzahl, stuck, stuckzahl, menge, quantite, qte, nombre de, nb,
    cantidad, quantita, quantidade, qtd, aantal, antal, antall, ilosc, liczba, количество, 台数, 数量,
    total + vehicles, total + units, fleet size
  likely: vehicles, units, assets, buses, bestand, unidades, vehicules, vehiculos, nombre, total, how many
  # A false count would multiply the fleet, and "number of seats" is none.
  only: >-
    qty quantity count number no num of total fleet size vehicle vehicles unit units asset assets bus buses equipment
    items active in service owned on hand current how many group anzahl stuck stuckzahl menge der fahrzeuge bestand
    quantite qte nombre nb de d vehicules unites cantidad unidades vehiculos quantita veicoli quantidade qtd veiculos
    aantal voertuigen antal antall fordon ilosc liczba количество 台数 数量
meter:
  sure: >-
    odom*, odo, mileage, meter, hourmeter, ltd + miles, lifetime + miles, km stand, kilometerstand, laufleistung,
    tacho*, kilometrage, compteur, kilometraje, quilometragem, hodometro, chilometr*, tellerstand, matarstallning,
    przebieg, пробег, 走行距離, *里程*
  likely: miles, km, kms, kilomet*, hours, hrs, betriebsstunden, heures, horas, horometro, draaiuren
  never: >-
    date, type, uom, unit of, annual*, year*, yr, ytd, month*, daily, per day, gallon, during, period,
    cost, rate, next, due, interval, useful,
    expected, replac*, limit, range, mpg, down*, labor, labour, purchase, start, jahr*, annuel, anual, warranty, service
purchase_cost:
  sure: >-
    purchas*, purch, acqui*, acq, original, orig, in serv*, capital*, historic*, anschaffung*, kaufpreis, neupreis,
    achat, compra, adquisic*, aquisic*, acquisto, aanschaf*, inkop*, anskaff*, zakup*, 取得*
  likely: cost, price, preis, kosten, prix, cout, precio, costo, coste, preco, custo, prezzo, prijs, pris, cena, цена, стоимость
  possible: amount, value, wert, valeur, valor
  never: &other_costs >-
    date, dt, year, yr, order, po, maint*, repair*, fuel, operat*, running, annual*, month*, ytd, ltd, per mile, per km,
    per hour, book, residual, salvage, resale, sale, sold, market, current value, depreci*, insur*, center, centre,
    code, labor, labour, parts, lease, rent*, odom*, meter, mileage, *datum, *jahr, *stelle, wartung*, rest*, buchwert,
    entretien, annee, mantenimiento, fecha, ano
replacement_cost:
  sure: >-
    replac* + cost, repl + cost, replac* + value, replac* + price, replac* + amount, wiederbeschaffung*, ersatzkosten,
    remplacement + cout, remplacement + valeur, reposicion, reemplazo + cost*, vervangingswaarde, sostituzione + costo
  never: date, dt, parts, *datum
status:
  sure: status, statut, estado, estatus, stato, situacao, situacion, disposition, статус
  likely: state, etat, active, aktiv, actif, activo, in service, in use
  never: date, dt, vehicles, cost, lease, title, insur*, owner*, reg*, plate, licen*
disposal:
  sure: >-
    dispos*, sold, sale date, retired, date + retire*, scrapped, decommission*, out of service + date, *abgang*,
    ausgemustert, verkauft, abmeld*, reforme, vendu, baja
  never: planned, expected, est*, due, target, project*, sched*, price, value, by, method, geplant*, prevu*
condition:
  sure: condition, cond, zustand, etat, estado, condicion, condicao, condizion*, conditie, staat, skick, stan
  likely: grade, rating
  never: date, air, fuel, weight
class:
  sure: >-
    class, category, type, body, kind, *klasse, *kategorie, *art, *typ, classe, categorie, genre, clase, categoria,
    tipo, tipologia, soort, *type, *slag, rodzaj, kategoria, тип, вид, 車種, *类型
  likely: >-
    cat, group, grp, classif*, subclass, segment, family, function, use, role, desc*, *description, *gruppe, aufbau, bezeichnung,
    beschreibung, famille, designation, libelle, grupo, omschrijving, opis
  possible: vehicle, equipment, asset, item, name, model*, fahrzeug, vehicule, vehiculo, veiculo, veicolo, voertuig
  never: >-
    fuel, engine, power*, drive, own*, fund*, lease, meter, status, plate, licen*, emission*, euro, tire, tyre,
    transmission, colo*, dept, department, division, location, site, cost, date, year, tax, insur*, acqui*, record,
    agency, report*, organi*, kraftstoff*, antrieb*, schadstoff*, carburant, energie, combustible, brandstof
site:
  sure: >-
    depot, site, location, yard, garage, base, branch, station, standort, betriebshof, emplacement, ubicacion, sede,
    deposito, locatie, vestiging, standplaats
  likely: >-
    dept, department, division, district, region, agency, bureau, abteilung, amt, dienststelle, direction,
    departamento, dependencia, reparto, afdeling, forvaltning
  never: address, lat*, lon*, cost, price, wheel, phone
fuel:
  sure: >-
    fuel, energy, power*, propulsion, kraftstoff*, antrieb*, carburant, energie, combustible, combustivel,
    alimentazione, brandstof, drivmedel, paliwo
  never: cost, card, tank, capacity, used, economy
# What a unit has cost, and how it is used. The next three say which time such a column covers.
maintenance:
  sure: >-
    maint*, mtce, mnt + cost, upkeep, m r cost, r m cost, instandhalt*, wartung*, unterhalt*, entretien, mantenimiento,
    manutenc*, manutenz*, onderhoud*, underhall*, vedlikehold*
  likely: repair*, reparat*, reparac*, riparaz*, workshop + cost, service + cost, shop + cost, werkstatt*
  never: >-
    date, dt, hours, hrs, days, count, number, no, num, times, freq*, per mile, per km, per hour, cpm, ratio, pct, percent,
    status, interval, next, due, budget*, forecast*, project*, score, points, rating, index, rank, code, id, odom*,
    meter, miles, mileage, km, in service, *datum, fecha
over_a_year:
  sure: >-
    annual*, yearly, per year, a year, per yr, per annum, p a, last year, last yr, prior year, previous year, prev year,
    12 month*, 12 mo, ly, py, fy, year, yr, jahr*, vorjahr*, jahrlich*, annuel*, par an, anual*, ano, annu*, jaar*
over_a_life:
  sure: >-
    lifetime, life, ltd, cumul*, accum*, since, all time, total to date, cost to date, kumul*, acumul*, lebens*
over_part_of_a_year:
  sure: ytd, fytd, year to date, mtd, monthly, per month, this month, last month, quarter*, weekly, daily, per day
yearly_use:
  sure: >-
    miles, mileage, vmt, km, kms, kilomet*, distance, *fahrleistung, *laufleistung, *kilometer, quilomet*, chilometr*,
    percorrenza, recorrido
  likely: hours, hrs, usage, utili*, betriebsstunden, heures, horas, draaiuren
  never: >-
    date, cost, rate, gallon, mpg, l, per km, per mile, limit, range, down*, labor, labour, shop, warranty, replac*, odom*,
    meter, reading, start, end, begin*, life, lifetime, ltd, initial, pct, percent, fuel, idle, *stand
fuel_economy:
  sure: >-
    mpg, mpge, miles per gal*, mi gal, fuel economy, fuel efficiency, 100 km, km l, km per l*, kml, kmpl, mi kwh, miles per kwh
  never: cost, price, city, highway, hwy, co2, date
fuel_used:
  sure: >-
    gallons, gal, gals, litres, liters, liter, litros, litri, kwh, fuel + used, fuel + usage, fuel + consum*,
    fuel + quantity, fuel + qty, *verbrauch, consommation, consumo
  never: >-
    cost, price, spend, tank, capacity, size, battery, engine, displacement, per gal*, per l*, per kwh, mpg, 100, km, mi,
    miles, type, lifetime, life, ltd, date
# The columns of work orders and of sales.
order_date:
  sure: complet*, clos*, finish*, service + date, repair + date, invoice + date, posted, abschluss*, rechnungsdatum
  likely: date, dt, dtm, day, open*, creat*, start*, issued, *datum, fecha, data, дата
  possible: year, yr, fy, period, month, jahr, annee, ano, anno, jaar
  never: model, purchas*, acqui*, in serv*, due, next, sched*, updat*, modif*, export*, warranty, expir*, baujahr, manuf*
order_total:
  sure: total, totale, totaal, gesamt*, summe
  likely: >-
    cost*, amount, amt, charge*, spend, expense*, price, *kosten, *betrag, montant, cout, importe, valor, custo, importo,
    bedrag, kostnad, koszt, стоимость, сумма
  never: &no_money >-
    hours, hrs, hr, time, days, rate, qty, quantity, count, number, no, num, id, code, center, centre, date, estim*, est,
    unit price, unit cost, tax, markup, per, miles, km, meter, odom*, purchas*, replac*, ltd, lifetime, ytd, cumul*, *stelle, *stunden
order_part:
  sure: >-
    labor, labour, part, parts, material*, commercial, outside, outsourc*, sublet, external, vendor + cost, tires, tyres,
    misc*, other + cost, lohn*, arbeits*, *teile, fremd*, main d oeuvre, pieces, mano de obra, repuestos, mao de obra, pecas
  never: *no_money
order_number:
  sure: order + no, order + num*, order + id, wo, work order, job + no, job + id, invoice + no, ro + no, auftrag* + nr
  never: date, dt, status, type, cost, total, year, yr, desc*
order_reason:
  sure: reason*, cause, accident*, grund, ursache, motif, motivo, causa, unfall*
  likely: type, category, class, kind, *art, *typ, tipo, nature, soort
  possible: desc*, note*, comment*, remark*, work*, job, task, complaint, service, *beschreibung, libelle
sale_price:
  sure: >-
    sale* + price, sale* + amount, sale* + value, sold + price, sold + amount, sold for, selling, proceeds, hammer,
    winning bid, high bid, final bid, resale, dispos* + price, dispos* + value, dispos* + amount, auction + price, *erlos,
    verkaufspreis, prix + vente, prix + cession, precio + venta, valor + venda, arremat*, prezzo + vendita, verkoopprijs
  likely: price, amount, bid, value, preis, prix, montant, precio, importe, valor, preco, prezzo, prijs, pris, цена
  never: >-
    purchas*, orig*, acqui*, in serv*, book, replac*, date, fee*, commission, tax, reserve, start*, opening, minim*,
    estim*, anschaff*, kauf*, neupreis, achat, compra, avalia*, inicial, count, number, num, no, id, pct,
    percent, premium
sale_date:
  sure: sale*, sold, dispos*, auction*, retire*, verkauf*, *abgang*, vente, cession, venta, venda, leilao, baja, verkoop*
  likely: date, dt, closed, ended, datum, fecha, data, дата
  never: model, purchas*, acqui*, in serv*, price, amount, manuf*, reg*, updat*, achat, compra
