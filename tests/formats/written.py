"""Small made-up files, written to each format's description."""

import io
import zipfile

import openpyxl

SINEX_2 = """%=TRO 2.00 XYZ 2024:999:00000 XYZ 2024:060:00000 2024:061:00000 P MIX
+TROP/DESCRIPTION
 TIME SYSTEM                   G
 TROPO PARAMETER NAMES         TROTOT STDDEV TEMDRY
 TROPO PARAMETER UNITS              1  1e+03      1
 SLANT PARAMETER NAMES         SLTTOT STDDEV SLTDRY SAT SATELE SATAZI
 SLANT PARAMETER UNITS          1e+03  1e+03  1e+03   1      1      1
-TROP/DESCRIPTION
+SITE/ID
*STATION__ PT __DOMES__ T _STATION_DESCRIPTION__ _LONGITUDE _LATITUDE_ _HGT_ELI_ _HGT_MSL_
 HILL00XYZ  A 12345M001 P Top of hill 2, north   350.250000  45.500000   310.000   260.000
-SITE/ID
+TROP/SOLUTION
*STATION__ ____EPOCH_____ TROTOT STDDEV TEMDRY
 HILL00XYZ 2024:060:43200 2.4015    1.2  280.5
-TROP/SOLUTION
+SLANT/SOLUTION
 HILL00XYZ 2024:060:43200 4800.0    3.0 4500.0 G07 30.000 270.000
-SLANT/SOLUTION
%=ENDTRO
"""


def nevada(day=60, station="EQUA"):
    return f"""%=TRO 1.00 NGL 24:070:00000 NGL 24:{day:03d}:00000 24:{day:03d}:86100 P {station}
+SITE/ID
*CODE PT __DOMES__ T _STATION DESCRIPTION__ APPROX_LON_ APPROX_LAT_ _APP_H_
 {station}  A --------- P {station}                   240 30  0.0  -0 15  0.0   100.0
-SITE/ID
+TROP/DESCRIPTION
 SOLUTION_FIELDS_1             TRODRY TROWET STDDEV TGNTOT STDDEV TGETOT STDDEV
-TROP/DESCRIPTION
+TROP/SOLUTION
*SITE ___EPOCH____ TROTOT _SIG TRWET TGETOT _SIG TGNTOT _SIG WVAPOR _SIG MTEMP
 {station} 24:{day:03d}:00000 2501.5  2.5 201.5  -0.50 0.20   0.75 0.25  32.10 0.40 285.10
 {station} 24:{day:03d}:00300 2502.5  2.4 202.5  -0.51 0.20   0.76 0.25  32.20 0.40 285.10
-TROP/SOLUTION
%=ENDTRO
"""


HOLDINGS = """Sta  Lat(deg)   Long(deg) Hgt(m)  X(m)  Y(m)  Z(m)  Dtbeg  Dtend  Dtmod  NumSol StaOrigName
EQUA  -0.2500   240.5000  100.000 1.0 2.0 3.0 2008-03-27 2018-09-25 2023-10-08   3190
POLE  80.0000    10.0000   20.000 1.0 2.0 3.0 2010-01-01 2024-01-01 2024-02-01    100 Far north
"""

COST = """COST-716 V2.2            E-GVAP                   OPER
HILL 12345M001           Top of the hill [XY]
SOME RECEIVER            SOME ANTENNA
   45.500000  350.250000     310.000     260.000       0.100
31-Dec-2023 23:45:00     01-JAN-2024 01:10:00
XYZ1                     SOFTWARE                 ORBITS                   OBS/LOCAL
   15   60  360
00000075
   2
 23 45  0 00000007 2301.5    1.5  101.5   16.0  975.0  278.5   80.0  -0.50   0.25   0.10   0.20 -99.999
   1
G007 4601.0    3.0  270.0   30.0
  0  0  0 FFFFFFFF 2302.5   -9.9   -9.9   -9.9   -9.9   -9.9   -9.9 999.99 999.99  -9.99  -9.99 -99.999
   0
"""


def rinex_met(types="PR TD HR", records=" 24  2 29 12  0  0  975.0    5.5   80.0\n", marker="hill", sensor=""):
    listed = [f"{name:>6}" for name in types.split()]
    header = [
        ("     2.11           METEOROLOGICAL DATA", "RINEX VERSION / TYPE"),
        (marker, "MARKER NAME"),
        (f"{len(listed):6d}{''.join(listed[:9])}", "# / TYPES OF OBSERV"),
        *[(f"      {''.join(listed[9:])}", "# / TYPES OF OBSERV")] * (len(listed) > 9),
        *[(f"{sensor:56} PR", "SENSOR POS XYZ/H")] * bool(sensor),
        ("", "END OF HEADER"),
    ]
    return "".join(f"{text:60}{label}\n" for text, label in header) + records


PRIDE = f"""{"hill":60}STATION
{"ZWDcor":60}ZENITH WET DELAY CORRECTION (meter)
{"":60}END OF HEADER
* Year   Mon   Day  Hour   Min       Sec        ZDD     ZWDini     ZWDcor
  2024     2    29    12     0  0.000000   2.200000   0.150000  -0.025000
  2024     2    29    12     0 30.000000   2.200000   0.150000  -0.024000
"""

GIPSYX = """0 2.2 2.2 0 .Station.EQUA.Trop.DryZ
0 0 0.0 0.001 .Station.EQUA.State.Pos.X
0 0 6378237.0 0.001 .Station.EQUA.State.Pos.Y
0 0 0.0 0.001 .Station.EQUA.State.Pos.Z
0 0.1 0.125 0.002 .Station.EQUA.Trop.WetZ
0 0 -5e-04 1e-04 .Station.EQUA.Trop.GradNorth
300 0.1 0.130 0.002 .Station.EQUA.Trop.WetZ
300 1 1 0 .Satellite.GPS63.Clk.Bias
"""


def trp(model=-17, rows=None):
    rows = rows or [
        " EQUA 12345M001    A    2024 02 29 12 00 00                         2.2000  0.12500 0.00150 2.32500 -0.00050 0.00010  0.00025 0.00020",  # noqa: E501
        " EQUA 12345M001    A    2024 02 29 13 00 00                         2.2000  9.99999 9.99999 9.99999 -0.00050 0.00010  0.00025 0.00020",  # noqa: E501
    ]
    names = "MOD_U   CORR_U  SIGMA_U TOTAL_U  CORR_N  SIGMA_N  CORR_E  SIGMA_E"
    header = f" STATION NAME     FLG   YYYY MM DD HH MM SS   YYYY MM DD HH MM SS   {names}"
    return "\n".join(
        ["A title", "-" * 133, f" A PRIORI MODEL:{model:5d}   MAPPING FUNCTION:    8", "", header, "", *rows, ""]
    )


CRD = """A title
--------------------------------------------------------------------------------
LOCAL GEODETIC DATUM: IGS20             EPOCH: 2024-02-29 12:00:00

NUM  STATION NAME           X (M)          Y (M)          Z (M)     FLAG

  1  EQUA 12345M001          0.00000  6378237.00000        0.00000    A
  2  EQUA 54321M001    6378337.00000        0.00000        0.00000
  3  NONE                    0.00000        0.00000        0.00000

Remarks may follow.
"""

RTKLIB = """$POS,2303,388800.000,6,0.0000,6378237.0000,0.0000,0.0100,0.0100,0.0100
$TROP,2303,388800.000,6,1,2.3250,0.0025
$TRPG,2303,388800.000,6,1,0.00100,-0.00200,0.00050,0.00050
$SAT,2303,388800.000,G07,1,270.0,30.0,0.1000,0.0010,1,45.0,0,0,0,0,0,0
$POS,2303,388830.000,6,0.0000,6378237.0000,0.0000,0.0100,0.0100,0.0100
$TROP,2303,388830.000,6,1,2.3260,0.0000
"""

VMF3 = """# A comment
EQUA      60369.50  0.00126000  0.00058000  2.2770  0.2000  1000.00   25.00  20.00
EQUA      60369.75  0.00126100  0.00058100  2.2780  0.2100  1000.40   24.00  21.00
"""

SUOMINET = """ 60.51042  20.5   0.4 2405.5 1000.0  -9.9  80.0
 60.53125  -9.9   0.4 2406.5  -99.9 -99.9 -99.9 -99.9 -99.9 -99.9
 60.55208  20.7   0.0 2407.5 1000.2  15.0  81.0   2.0 270.0   0.0
"""

SP3 = """#cP2024  2 29  0  0  0.00000000       2 ORBIT IGS20 FIT  XYZ
## 2303 345600.00000000   900.00000000 60369 0.0000000000000
%c M  cc GPS ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc
*  2024  2 29  0  0  0.00000000
PG07  26000.000000     -1.500000  -5000.250000    100.000000
PR12      0.000000      0.000000      0.000000 999999.999999
*  2024  2 29  0 15  0.00000000
PG07  25900.000000   3000.000000  -5100.000000    100.000000
VG07  -1000.000000  30000.000000  -1000.000000      0.000000
EOF
"""

YUMA = """******** Week 255 almanac for PRN-07 ********
ID:                         07
Health:                     063
Eccentricity:               0.1000000000E-001
Time of Applicability(s):  86400.0000
Orbital Inclination(rad):   0.9600000000
Rate of Right Ascen(r/s):  -0.8000000000E-008
SQRT(A)  (m 1/2):           5153.600000
Right Ascen at Week(rad):   0.5000000000E+000
Argument of Perigee(rad):  -1.500000000
Mean Anom(rad):             0.2500000000E+001
Af0(s):                     0.0000000000E+000
Af1(s/s):                   0.0000000000E+000
week:                       2303
"""

IGRA = """#XYM00012345 2024 03 01 00 2315    4 ncdc-gts ncdc-gts  450000        0
21 -9999 100000B-9999     0B-9999    50   210    41
10 -9999  90000   942B    0B  500 -9999   235   123
30 -9999  -9999  1500 -9999 -9999 -9999   235   123
10 -9999  50000  5500B -200B-9999 -8888   235   123
"""

WYOMING = """<H2>12345 XYZ Somewhere Observations at 12Z 29 Feb 2024</H2>
<PRE>
-----------------------------------------------------------------------------
   PRES   HGHT   TEMP   DWPT   RELH   MIXR   DRCT   SKNT
    hPa     m      C      C      %    g/kg    deg   knot
-----------------------------------------------------------------------------
 1000.0     90
  990.0    170   20.0   10.0     53   7.84    330     14
  500.0   5500  -20.0                         280     70
</PRE><H3>Station information and sounding indices</H3><PRE>
                             Station number: 12345
                           Observation time: 240229/1200
                           Station latitude: 45.00
                          Station longitude: 0.00
</PRE>
"""

WYOMING_CSV = """time,longitude,latitude,pressure_hPa,geopotential height_m,temperature_C,dew point temperature_C
2024-02-29 11:05:00,0.0000,45.0000, 990.0,  170, 20.0, 10.0
2024-02-29 11:25:00,0.1000,45.0000, 500.0, 5500,-20.0,
"""

TIDY = """station,time,lat,lon,height,ztd_mm,ztd_sigma_mm
0001,2024-02-14T12:00:00Z,47.5,19.25,150.5,2400.5,1.5
Pécs,2024-02-14T13:00:00Z,46.1,18.2,200.5,2380.25,2.5
"""

SLANTS = """station,time,lat,lon,height,sat,azimuth,elevation,swd_m,sigma_m
A,2024-02-14T12:00Z,47.5,19.25,150.5,7,-90,30,0.2105,0.003
A,2024-02-14T12:00Z,47.5,19.25,150.5,E1,45,60,0.1200,0.002
"""

SOUNDING = """station,time,lat,lon,height,pressure_hpa,temperature_c,humidity_percent
A,2024-02-14T12:00Z,0,0,100,1000,20,100
A,2024-02-14T12:00Z,0,0,16000,100,-75,
A,2024-02-14T12:00Z,0,0,20000,55,-65,
"""

LOGGER = """Station:;Hügel 7
Latitude:;-15,75
Longitude:;47°30'W
Altitude:;1160,5 m

Data;Hora UTC;Pressão (mB);Temperatura (°C);Umidade relativa (%)
2024/02/14;0000 UTC;885,5;,8;80
2024/02/14;0100 UTC;885,7;-9999;81
"""


def workbook(**sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()
