int64 integer
float64 real
