# Kinds of asset, the phrases that name them (see phrases.py), and their starter figures.
# The first kind that matches has the label, so the narrow ones come first.
# Prices are in US dollars, and litres are fuel a year. A figure without a source is a round guess.
# The first has no figures. It keeps these labels from the kinds that share a word with them.
Other:
  life: 0
  price: 0
  words: >-
    cable car, aerial tram*, airbus, ferry*, tug*, haul truck, mining + truck, tower + crane, crawler + crane
Ladder truck:
  life: 20
  price: 1500000
  litres: 5000
  words: >-
    fire + aerial, fire + ladder, ladder truck, quint, drehleiter, dlk, echelle
Fire engine:
  life: 18
  price: 800000
  litres: 5000
  words: >-
    pumper, fire engine, fire truck, fire app*, fire tender, *loschfahrzeug, hlf, tlf, feuerwehr*, autopompe,
    incendie, autobomba, bomberos, tankautospuit, brandbil
Ambulance:
  life: 7
  price: 250000
  litres: 5000
  words: >-
    ambulan*, medic, rettungswagen, krankenwagen, krankentransport*, rtw, ktw
Motorcycle:
  life: 7
  price: 18000
  litres: 400
  electric_price: 22000
  fuel: Petrol
  words: >-
    motorcycle*, motorbike*, motorrad, moto, motocicl*
Patrol car:
  life: 6
  price: 55000
  litres: 4000
  electric_price: 70000
  fuel: Petrol
  words: >-
    patrol car, patrol + sedan, patrol + suv, patrol + utility, patrol + wagon, patrol vehicle, police + car,
    police + sedan, police + suv, interceptor, pursuit, cruiser, streifenwagen, patrulla, patrouille
Heavy pickup:
  life: 10
  price: 70000
  litres: 2800
  electric_price: 95000
  words: >-
    pick* + class 3, pick* + class 4, pick* + class 5, pick* + 1 ton, pick* + flatbed, pick* + dump*, pick* +
    body, 3 5t + tipper,
    ram 3500, f 350, f 450, f 550
Compact pickup:
  life: 10
  price: 35000
  litres: 1500
  electric_price: 48000
  fuel: Petrol
  words: >-
    pick* + compact, pick* + comp, pick* + small, pick* + midsize, ranger, colorado, tacoma
Pickup:
  life: 10
  price: 50000
  litres: 2200
  electric_price: 62000
  fuel: Petrol
  words: >-
    pick up*, picku*, pu, ute, f 150, f 250, silverado, sierra, ram 1500, ram 2500, tundra,
    hilux, pritsche*, camioneta, caminhonete
Forklift:
  life: 15
  price: 40000
  litres: 800
  electric_price: 48000
  words: >-
    fork lift*, frklft, lift truck, pallet truck, reach truck, tele handler, *stapler, chariot, montacarga*,
    carretilla, empilhadeira, heftruck
Sweeper:
  life: 8
  price: 280000
  litres: 7000
  electric_price: 520000
  words: >-
    sweep*, swp, *kehrmaschine, balayeuse*, balai, barredora*, spazzatrice, varredeira, veegwagen,
    veegmachine, sopmaskin, zamiatarka
Tractor unit:
  life: 10
  price: 130000
  litres: 25000
  electric_price: 250000
  words: >-
    truck tract*, semi tractor, tractor unit, road tractor, yard tractor, day cab, sleeper, prime mover,
    sattelzug*, tracteur routier, tractocamion, cabeza tractora
Refuse truck:
  life: 9
  price: 350000
  litres: 14000
  electric_price: 600000
  words: >-
    refuse, garbage, packer, pack, rcv, waste + truck, waste + collect*, recycl* + truck, side load*, rear
    load*, *mullwagen, mullfahrzeug, abfallsammel*, ordures, bom, basura, recolector, compactador*, lixo,
    rifiuti, vuilnis*, sopbil, smieciarka
Sewer truck:
  life: 10
  price: 450000
  litres: 9000
  words: >-
    eductor, vactor, sewer + truck, vac* + truck, jet* + truck, jetter, gully, saugwagen, spulwagen,
    hydrocureu*
Aerial truck:
  life: 12
  price: 220000
  litres: 4500
  electric_price: 360000
  words: >-
    aerial + truck, bucket + truck, derrick, boom + truck, cherry picker, hubsteiger, nacelle, hoogwerker
Crane truck:
  life: 15
  price: 280000
  litres: 5000
  words: >-
    crane + truck, kranwagen, camion + grue, grua
Dump truck:
  life: 12
  price: 200000
  litres: 7000
  electric_price: 380000
  words: >-
    dump* + truck, tipper*, plow + truck, gritter, *kipper, benne, volquete, volteo, basculante, ribaltabile,
    kiepwagen, wywrotka
Box truck:
  life: 12
  price: 80000
  litres: 4500
  electric_price: 110000
  words: >-
    box + truck, cube, box van, luton, koffer*
Service truck:
  life: 12
  price: 95000
  litres: 3800
  electric_price: 140000
  words: >-
    service + truck, util* + truck, flatb* + truck, stake + truck
Heavy truck:
  life: 14
  price: 180000
  litres: 9000
  electric_price: 300000
  broad: true
  words: >-
    truck + class 7, truck + class 8, cl7, cl8, heavy + truck, hgv, poids lourd*
Light truck:
  life: 10
  price: 50000
  litres: 2200
  electric_price: 70000
  fuel: Petrol
  broad: true
  words: >-
    light + truck, truck + compact
Truck:
  life: 14
  price: 125000
  litres: 5500
  electric_price: 175000
  broad: true
  words: >-
    truck*, lorry, lorries, lkw, *lastwagen, camion, camions, camiones, caminhao, autocarro, vrachtwagen,
    lastbil, ciezarow*, грузов*, トラック
Generator:
  life: 15
  price: 40000
  litres: 400
  words: >-
    generator*, genset, light tower, stromerzeuger, notstrom*, electrogene, generatrice, generador
Compressor or pump:
  life: 15
  price: 25000
  litres: 300
  words: >-
    compressor*, kompressor, compresseur, pump, pumps, pumpe, pompe, welder, washer
Chipper:
  life: 12
  price: 55000
  litres: 900
  words: >-
    chipper*, stump*, hacksler, broyeur, dechiqueteu*
Sign board:
  life: 12
  price: 15000
  words: >-
    arrow board, message board, sign board, vms
Trailer:
  life: 15
  price: 12000
  words: >-
    trailer*, trl, tlr, *anhanger, auflieger, remorque*, *remolque*, rimorchio, reboque, aanhang*, slap*,
    przyczepa, прицеп
Boat:
  life: 20
  price: 90000
  litres: 1500
  words: >-
    boat*, *boot, bateau, embarcacion
Rail vehicle:
  life: 31
  price: 3500000
  words: >-
    light rail, heavy rail, commuter rail, streetcar, rail + car, rail + coach, railcar,
    locomotive, tramway, strassenbahn
Cutaway bus:
  life: 10
  price: 130000
  litres: 6000
  electric_price: 250000
  source: 'Life: US FTA, default useful life benchmarks, 2017.'
  words: >-
    cutaway, mini bus*, paratransit, shuttle, kleinbus, microbus*, midibus
School bus:
  life: 14
  price: 140000
  litres: 6000
  electric_price: 370000
  words: >-
    school + bus*, schulbus, scolaire, escolar
Articulated bus:
  life: 14
  price: 800000
  litres: 32000
  electric_price: 1200000
  source: 'Life: US FTA, default useful life benchmarks, 2017.'
  words: >-
    artic* + bus*, gelenkbus, articule + *bus, articulado + *bus
Bus:
  life: 14
  price: 450000
  litres: 24000
  electric_price: 800000
  source: 'Life: US FTA, default useful life benchmarks, 2017.'
  words: >-
    *bus, *buses, busse, coach*, autocar, buss, автобус, バス
Step van:
  life: 12
  price: 85000
  litres: 3200
  electric_price: 140000
  words: >-
    walk in + van, step van
Minivan:
  life: 8
  price: 38000
  litres: 1300
  electric_price: 48000
  fuel: Petrol
  words: >-
    mini van*, minicargo, grand caravan, sienna, odyssey, pacifica, mpv, transit connect, caddy, kangoo, berlingo, hochdachkombi, fourgonnette,
    monospace
Van:
  life: 8
  price: 48000
  litres: 2000
  electric_price: 60000
  fuel: Petrol
  source: 'Life: US FTA, default useful life benchmarks, 2017.'
  words: >-
    van, vans, lcv, ctte, promaster, savana, ducato, crafter, vivaro,
    econoline, e 150, e 250, e 350, chev* + express, sprinter, ford transit, *transporter, kastenwagen, lieferwagen, fourgon*, camionnette*,
    utilitaire*, vul, furgon*, bestel*, skapbil, varebil, dostawczy, фургон
Excavator:
  life: 12
  price: 160000
  litres: 4000
  words: >-
    excavat*, exc, digger, *bagger, pelle*, escavat*, graafmachine, koparka
Backhoe:
  life: 12
  price: 130000
  litres: 3000
  words: >-
    back hoe*, tractopelle, retroexcavadora, retrocaveuse, retroescavadeira
Skid steer:
  life: 10
  price: 65000
  litres: 1500
  words: >-
    skid steer*, bobcat, compact + loader
Grader or dozer:
  life: 18
  price: 320000
  litres: 6000
  words: >-
    grader*, *dozer*, niveleuse, motoniveladora, planierraupe
Mower:
  life: 7
  price: 25000
  litres: 700
  electric_price: 36000
  words: >-
    *mower*, mow, *maher, tondeuse*, cortacesped, segadora, tosaerba, *maaier, maaimachine, kosiarka
Loader:
  life: 12
  price: 220000
  litres: 6000
  words: >-
    loader*, *lader, chargeu*, cargador*, pala, shovel, hjullastare, ladowarka
Tractor:
  life: 14
  price: 65000
  litres: 1500
  words: >-
    tract*, traktor*, schlepper, trattore, trator, ciagnik, трактор
Roller or paver:
  life: 14
  price: 80000
  litres: 1000
  words: >-
    roller*, paver*, compactor, *walze, rouleau, rodillo
Work platform:
  life: 15
  price: 45000
  litres: 200
  words: >-
    work platform, aerial platform, scissor*, boom lift, man lift, mewp, *buhne
SUV:
  life: 8
  price: 40000
  litres: 1600
  electric_price: 50000
  fuel: Petrol
  words: >-
    suv*, sport utility, sports utility, crossover, vus, gelandewagen, todoterreno, explorer, escape, equinox,
    tahoe, rav4, suburban, expedition, durango, cherokee, jeep, cr v, highlander, yukon, traverse, trailblazer
Utility cart:
  life: 8
  price: 16000
  litres: 250
  electric_price: 20000
  fuel: Petrol
  words: >-
    cart, carts, utility vehicle*, utv, atv, quad, gator, club car, golf car*, buggy, voiturette
Scooter:
  life: 7
  price: 10000
  litres: 200
  electric_price: 12000
  fuel: Petrol
  words: >-
    scooter*, moped, segway, mobility device, ciclomotor
Bicycle:
  life: 7
  price: 2000
  words: >-
    bicycle*, bike*, *fahrrad, lastenrad, pedelec, velo*, bicicleta, *fiets
Car:
  life: 8
  price: 30000
  litres: 1100
  electric_price: 38000
  fuel: Petrol
  source: 'Life: US FTA, default useful life benchmarks, 2017.'
  words: >-
    car, cars, sedan*, saloon, hatch*, wagon, estate, subcomp*, vp, civic, accord, taurus, golf, clio, octavia,
    automobile*, auto, autos, pkw, kleinwagen,
    kombi, limousine, voiture*, berline, citadine, vl, turismo*, coche*, automovil*, automovel, carro,
    autovettura, personen*, personbil, osobowy, легков*, 乗用車, prius, corolla, camry, focus, fusion, impala,
    malibu, crown vic*, charger + dodge, altima, sentra, corsa, astra, fiesta, nissan leaf, bolt ev
Attachment:
  life: 12
  price: 12000
  words: >-
    attach*, att, plow*, plough*, spreader*, blower*, aerator, groomer, sprayer, anbau*, *pflug, *streuer
Heavy vehicle:
  life: 14
  price: 220000
  litres: 8000
  electric_price: 380000
  broad: true
  words: >-
    heavy duty, heavy vehicle*, class 7, class 8, dump*
Medium vehicle:
  life: 12
  price: 95000
  litres: 4000
  electric_price: 140000
  broad: true
  words: >-
    medium duty, class 3, class 4, class 5, class 6
Light vehicle:
  life: 10
  price: 42000
  litres: 1700
  electric_price: 54000
  fuel: Petrol
  broad: true
  words: >-
    light duty, light vehicle*, class 1, class 2, vehicule leger
