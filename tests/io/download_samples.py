"""Made-up tables in each commission's layout."""

SEINE = """"YY","MM","LAT5","LON5","DAYS","SETS_UNA","SETS_LOG","SKJ_C_UNA","YFT_C_UNA","SKJ_C_LOG","YFT_C_LOG"
"2001","5","05S","165W","10.5","4","2","100.25","1","50","2"
"2001","5","00N","175E","0","0","0","0","0","0","0"
"2001","6","00N","180W","3","3","0","0","7.5","0","0"
"2001","7","00N","180W","-3","1","0","9","0","0","0"
"""
LONGLINE = """Year,Month,Flag,LatC5,LonC5,Hooks,BETn,YFTn,BETmt,YFTmt
2001,5,JPN,-2.5,-132.5,1000,30,0,0,0
2001,5,KOR,-2.5,-132.5,2000,0,0,1.5,0
2001,6,JPN,2.5,-132.5,500,0,4,0,0
2001,6,KOR,2.5,-132.5,700,10,0,0.5,0
"""
INDIAN = """Fleet,Gear,Year,MonthStart,MonthEnd,Grid,Effort,EffortUnits,CatchUnits,SKJ-FS,SKJ-LS
"EUESP ",PS,1996,9,9,5204055,12,FHOURS,MT,1.5,2
MDV,BB,1996,9,9,6105070,30,TRIPS,MT,NA,4
EUESP,PS,1996,1,12,5204055,12,FHOURS,MT,8,NA
EUESP,PS,1996,9,9,3000080x,12,FHOURS,MT,16,NA
EUESP,PS,1996,10,10,5204055,6,FHOURS,,NA,NA
"""
SIZES = """yy,qtr,lat_short,lon_short,cwp_grid,gr,sp_code,len,lstrat,freq
2001,2,05S,165W,6,S,SKJ,40,2,30
2001,2,05S,165W,6,S,SKJ,50,1,70
2001,2,05S,165W,6,S,YFT,90,2,5
"""


def saved(folder, text, name="data.csv"):
    (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return folder / name
