"""Tables as weather services and loggers lay them out, each with its station and values. The numbers are made up."""

MILD = {"temperature_k": 283.15, "humidity_percent": 80, "pressure_hpa": 1000}
AT_SEA = {"temperature_k": 283.15, "sea_level_pressure_hpa": 1000}

# All are of 2024-02-14T12:00Z.
EXPORTS = {
    "Météo-France": (
        "numer_sta;date;pmer;t;td;u;pres;n;\n07005;20240214120000;101000;283.15;mq;80;100000;mq;\n",
        "07005",
        MILD,
    ),
    "DWD": (
        "STATIONS_ID;MESS_DATUM;QN_8;   P;  P0;eor\n        433;2024021412;    3; 1006.0; 1000.0;eor\n",
        "433",
        {"pressure_hpa": 1000, "sea_level_pressure_hpa": 1006},
    ),
    "KNMI": (
        "# SOURCE: a service\n#\n# STN,YYYYMMDD,   HH,    T,   RH,    P,    U\n#\n"
        "  260,20240214,   12,  100,   -1,10000,   80\n",
        "260",
        {**AT_SEA, "humidity_percent": 80},
    ),
    "Iowa": (
        "station,valid,tmpf,dwpf,alti,p01i\nAMW,2024-02-14 12:00,50.00,M,29.53,T\n",
        "AMW",
        {"temperature_k": 283.15, "altimeter_hpa": 1000},
    ),
    "NOAA": (
        '"STATION","DATE","REPORT_TYPE","TMP","DEW","SLP"\n'
        '"01001099999","2024-02-14T12:00:00","FM-12","+0100,1","+9999,9","10000,1"\n',
        "01001099999",
        AT_SEA,
    ),
    "Open-Meteo": (
        "latitude,longitude,elevation,utc_offset_seconds,timezone\n52.5,13.5,38.0,3600,Europe/Berlin\n\n"
        "time,temperature_2m (°C),relative_humidity_2m (%),surface_pressure (hPa)\n2024-02-14T13:00,10.0,80,1000.0\n",
        "52.50N 13.50E",
        {**MILD, "lat": 52.5},
    ),
    "Met Éireann": (
        "Station Name: VALLEY\nStation Height: 71 M \nLatitude:53.428  ,Longitude: -6.241\n\n"
        "temp: - Air Temperature (C)\n\ndate,ind,temp,ind,rhum,msl\n14-feb-2024 12:00,0,10.0,0,80,1000.0\n",
        "VALLEY",
        {**AT_SEA, "lat": 53.428, "lon": -6.241},
    ),
    "FMI": (
        "Observation station,Year,Month,Day,Time [UTC],Air temperature [°C],Pressure (msl) [hPa]\n"
        "Hill,2024,2,14,12:00,10,1000\n",
        "Hill",
        AT_SEA,
    ),
    "buoy": (
        "# Station: 41001\n#YY  MM DD hh mm WDIR WSPD   PRES  ATMP  DEWP\n"
        "#yr  mo dy hr mn degT m/s     hPa  degC  degC\n2024 02 14 12 00 120  5.0 1000.0  10.0 999.0\n",
        "41001",
        AT_SEA,
    ),
    "Meteostat": ("station,time,temp,rhum,wspd,pres\nA,2024-02-14 12:00,10,80,5,1000\n", "A", AT_SEA),
    "rp5": ('# Station: A\n"UTC time";"T";"Po";"P";"U"\n"14.02.2024 12:00";"10";"750.06";"755";"80"\n', "A", MILD),
    "a title": (
        "Hourly reports (53.428 N, 6.241 W, 71 m)\nStation: 03969 Airport\ntime,temp,msl\n2024-02-14 12:00,10,1000\n",
        "03969",
        {**AT_SEA, "lat": 53.428, "lon": -6.241},
    ),
    "ids that only some have": ("ICAO,USAF,time,ztd\n,010014,2024-02-14 12:00,2400\n", "010014", {"ztd_mm": 2400}),
    "logger": (
        '"Site: Roof"\n"TIMESTAMP","RECORD","AirTC_Avg","RH","BP_kPa"\n"TS","RN","Deg C","%","kPa"\n'
        '"","","Avg","Smp","Smp"\n"2024-02-14 12:00:00",1,10,80,100\n',
        "Roof",
        MILD,
    ),
    "units in cells": (
        "Site|Date|Time|Temp|Humidity|Pressure\n---|---|---|---|---|---\nA|14.02.2024|12:00|50 °F|80 %|1000 hPa\n",
        "A",
        MILD,
    ),
    "spaces": ("site  time  T[K]  RH[%]  P [Pa]\nA  2024-02-14 12:00:00  283.15  80  100000\n", "A", MILD),
    "Chinese": (
        "站号,年,月,日,时,气温,相对湿度,本站气压\n54511,2024,2,14,12,10,80,1000\n".encode("gb18030"),
        "54511",
        MILD,
    ),
    "remarks": (
        "Station A (lat 47.5 N, lon 19.25 E, elevation 120 m)\nStation ID = A\nAll times are in UTC+1\n"
        "datetime,ZTD\n2024-02-14 13:00,2.4\nEnd of report\n",
        "A",
        {"ztd_mm": 2400, "lon": 19.25},
    ),
    "SINEX's names": (
        "Site,Epoch,TROTOT,STDDEV,X,Y,Z\nA,24:045:43200,2400,1.5,0,6378237,0\n",
        "A",
        {"ztd_sigma_mm": 1.5, "lon": 90, "height": 100},
    ),
}
