New Load.h1 1 @home.1 7.2 300 0.9
New Load.h2 like=h1 bus=end.2
New Load.shop bus1=end conn=LL
