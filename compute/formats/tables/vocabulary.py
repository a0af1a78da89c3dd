"""The names that weather services and GNSS software give to the columns that Tropomap knows.

Names are compared without case, accents, spaces or punctuation. The first that a table has wins. One that ends
in ? is short or common enough to mean something else, and counts only if its values fit. One with : brings its unit.
"""

NAMES = {
    "station": """station stationid stationsid stationcode stationnumber stationno stationnr site siteid sitecode
        stn stnid sta staid numersta numposte poste wmo wmoid wmocode wmostation wmoindex codigowmo icao icaoid
        climateid stationidentifier stationabbr idstation idestacion codestacion indicativo estacion estacao
        stazione fmisid usaf marker markername id code codigo identifier location locationid sensorid 지점 станция 站号
        区站号 地点 観測所番号""",
    "name": """name stationname stationsname sitename nom nomusuel nombre nome naam observationstation locationname
        지점명 название 站名 地点名""",
    "time": """time datetime dateandtime timestamp epoch messdatum valid validtime observationtime obstime timeobs
        referencetimestamp referencetime datumzeit zeitstempel zeitpunkt dateheure fechahora datahora datumtijd
        aaaammjjhh yyyymmddhh yyyymmddhhmm dt? ts? dtg zeit uhrzeit heure hora ora tid tijd czas timeofday hhmm hhmmss
        unixtime:unix unix:unix epochseconds:unix mjd:mjd sod:s secondsofday:s secofday:s 일시 время датаивремя 时间
        年月日時""",
    "date": "date datum data fecha yyyymmdd obsdate observationdate datamedicao dato pvm 날짜 дата 日期 年月日",
    "year": "year yyyy yr yy jahr annee ano anno rok 년 年 год",
    "month": "month mon mo mm monat mois mes mese m 월 月 месяц",
    "day": "day dy dd tag jour dia giorno d 일 日 день",
    "doy": "doy dayofyear yday ddd julianday",
    "hour": "hour hh hh24 hr hours stunde 시 時 时 час",
    "minute": "minute min mi mn minutes minuto 분 分",
    "second": "second sec ss seconds",
    "week": "gpsweek gpswk gpsw gpswoche semainegps semanagps week wn",
    "dow": "gpsday gpsdow dayofweek dow",
    "sow": """sow tow gpssow gpstow secondsofweek secondofweek secofweek timeofweek weekseconds gpsseconds gpssecond
        gpssec wochensekunde wochensekunden""",
    "zone": "utcoffsetseconds:s timezone tz utcoffset zeitzone fuseauhoraire zonahoraria",
    "lat": """lat latitude latd latdeg geobreite geogrbreite breite breitengrad latitud latitudine 위도 широта 纬度
        緯度""",
    "lon": """lon longitude long lng lond longd londeg longdeg geolaenge geogrlaenge laenge lange langengrad
        laengengrad longitud longitudine 경도 долгота 经度 経度""",
    "height": "height hgt h? ht heightell ellipsoidalheight ellipsoidheight ellheight hell hae hgteli",
    "altitude": """altitude elevation alt elev alti stationelevation stationaltitude stationheight stationshoehe
        stationshohe hoehe hohe seehohe seehoehe altitud altura altitudine quota hoogte masl 노장해발고도 해발고도
        высота 海拔 標高""",
    "x": "x stax xecef ecefx",
    "y": "y stay yecef ecefy",
    "z": "z staz zecef ecefz",
    "since": "since validfrom from start startdate datestart begin begindate vondatum 시작일",
    "until": "until validuntil validto to end enddate dateend bisdatum 종료일",
    "ztd": """ztd zenithtotaldelay totalzenithdelay zenithtroposphericdelay zenithpathdelay totaldelay trotot zpd
        tzd troposphericdelay zenithdelay""",
    "zwd": "zwd zenithwetdelay wetzenithdelay wetdelay trowet trwet wzd",
    "zhd": "zhd zenithhydrostaticdelay hydrostaticdelay zenithdrydelay drydelay hydrodelay trodry zdd",
    "pwv": """pwv precipitablewatervapour precipitablewatervapor precipitablewater iwv ipw ipwv
        integratedwatervapour integratedwatervapor totalcolumnintegratedwatervapour wvapor tcwv pw?""",
    "gradient_north": "gradientnorth northgradient gradnorth gradn tgntot gn?",
    "gradient_east": "gradienteast eastgradient gradeast grade tgetot ge?",
    "pressure": """stationpressure stationlevelpressure pressurestation pressureatstationlevel surfacepressure
        surfaceairpressure stnpress stnpressure stnpres pstation pstat psfc qfe prestas0
        prestah0 pressionstation pp10
        pressaoatmosfericaaoniveldaestacao stationsdruck absolutepressure hourlystationpressure:inHg pressure
        airpressure atmosphericpressure barometricpressure press pres baro barometer luftdruck druck pression
        presion pressao pressione luchtdruk lufttryck cisnienie p? pr? bp? ps? sp? 현지기압 давление 本站气压 气压
        現地気圧 気圧""",
    "sea_level_pressure": """sealevelpressure meansealevelpressure pressuresealevel pressureatsealevel pressuremsl
        airpressureatsealevel airpressureatmeansealevel mslpressure mslp slp pmsl prmsl msl? pmer qff pred pp0qffs0
        pressionauniveaumer pressionmer presnmar hourlysealevelpressure:inHg 해면기압 海平面气压 海面気圧""",
    "altimeter": "altimeter altimetersetting qnh altim hourlyaltimetersetting:inHg",
    "temperature": """temperature airtemperature temperatureair drybulbtemperature temp airtemp tempair tair drybulb
        t2m tmpc:C tmpf:F airtc:C temdry tttu tt10 tre200s0 tre200h0 atmp lufttemperatur temperatur
        temperatura temperatuur
        temperaturadoarbulboseco temperaturadoar temperaturadelaire outdoortemperature outsidetemperature
        hourlydrybulbtemperature:F ta? tt? tl? tmp? t? 기온 температура 气温 温度 気温""",
    "dewpoint": """dewpoint dewpointtemperature dewpointtemp dewtemp dewpt dewp dwpt dew dpt d2m td2m dwpc:C dwpf:F
        td10 tde200s0 tde200h0 t2mdew taupunkt taupunkttemperatur pointderosee puntoderocio temperaturadopontodeorvalho
        pontodeorvalho dauwpunt hourlydewpointtemperature:F td? dp? 이슬점온도 точкаросы 露点温度""",
    "humidity": """humidity relativehumidity relhumidity relhum rhum
        rh2m relfeuchte ure200h0 relh rh hum humrel rftu rf10 ure200s0
        relativefeuchte relativeluftfeuchte relativeluftfeuchtigkeit luftfeuchte luftfeuchtigkeit feuchte humidite
        humiditerelative humedad humedadrelativa umidade umidaderelativa umidaderelativadoar umidita umiditarelativa
        outdoorhumidity hourlyrelativehumidity rf? hr? u? 습도 влажность 相对湿度 湿度 相対湿度""",
    "vapour_pressure": """vapourpressure vaporpressure watervapourpressure watervaporpressure vappr dampfdruck vp?
        증기압 水汽压 蒸気圧""",
    "wind_east": "windeast eastwardwind uwind u10",
    "wind_north": "windnorth northwardwind vwind v10",
    "satellite": "satellite sat prn sv svid satid",
    "azimuth": "azimuth az azi azim satazi",
    "elevation": "elevationangle el ele satele",
    "swd": "swd slantwetdelay sltwet",
    "std": "std slanttotaldelay slantdelay slttot",
    "nwet": "nwet wetrefractivity nw",
}
SIGMA_WORDS = ["standarddeviation", "uncertainty", "formalerror", "stddev", "stderr", "stdev", "sigma", "error"]
SIGMA_WORDS += ["sig", "std", "err", "unc", "rms", "sd"]
# Of a table with a row for each variable.
VARIABLE_WORDS = {"variable", "var", "parameter", "param", "element", "quantity", "measure", "metric", "sensor"}
VARIABLE_WORDS |= {"parametername", "variablename", "messgrosse", "grosse", "parametre", "parametro", "variavel"}
VALUE_WORDS = {"value", "values", "val", "reading", "result", "measurement", "datavalue", "wert", "messwert", "valeur"}
VALUE_WORDS |= {"valor", "valore", "waarde", "varde", "wartosc", "значение", "值", "値", "값"}
UNIT_WORDS = {"unit", "units", "uom", "einheit", "unite", "unidad", "unidade", "unita", "eenheid", "единица", "单位"}
# Words that a name may carry without meaning anything else.
FILLERS = {
    "avg",
    "mean",
    "average",
    "hourly",
    "horaria",
    "instant",
    "inst",
    "value",
    "obs",
    "observed",
    "2m",
    "in",
    "gnss",
}
LOCAL_WORDS = {"local", "lst", "lt", "ldt", "ortszeit", "lokal", "locale", "cst", "ist", "bst", "pst", "местное"}
