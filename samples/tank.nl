g3 1 1 0	# An open round tank of 100 cubic metres, from the least sheet metal
 2 2 1 0 0	# variables, constraints, objectives, ranges, equalities
 1 1	# nonlinear constraints, objectives
 0 0	# network constraints
 2 2 2	# nonlinear variables in constraints, objectives, both
 0 0 0 1	# network variables, functions, arithmetic, flags
 0 0 0 0 0	# discrete variables
 4 2	# nonzeros in the Jacobian, gradients
 7 6	# longest names
 0 0 0 0 0	# defined variables
C0	# volume: pi radius^2 height
o2
o2
n3.141592653589793
o5
v0
n2
v1
C1	# slender: height - 1.5 radius
n0
O0 0	# metal: pi radius (radius + 2 height)
o2
o2
n3.141592653589793
v0
o0
v0
o2
n2
v1
x2
0 1
1 1
r
2 100
2 0
b
0 0.5 10
0 0.5 10
k1
2
J0 2
0 0
1 0
J1 2
0 -1.5
1 1
G0 2
0 0
1 0
