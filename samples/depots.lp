\ Three depots supply four shops at the least cost of carriage. The optimum is 1430.
Minimize
 cost: 4 north_a + 6 north_b + 9 north_c + 11 north_d
     + 7 mid_a + 3 mid_b + 5 mid_c + 8 mid_d
     + 12 south_a + 9 south_b + 4 south_c + 5 south_d
Subject To
 north: north_a + north_b + north_c + north_d <= 120
 mid:   mid_a + mid_b + mid_c + mid_d <= 90
 south: south_a + south_b + south_c + south_d <= 140
 shop_a: north_a + mid_a + south_a >= 70
 shop_b: north_b + mid_b + south_b >= 95
 shop_c: north_c + mid_c + south_c >= 85
 shop_d: north_d + mid_d + south_d >= 80
Bounds
 south_d <= 75
End
