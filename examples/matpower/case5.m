% A small case in MATPOWER's format: a ring of four buses, and a town behind a transformer.
function mpc = case5
mpc.version = '2';
mpc.baseMVA = 100;

%	bus_i	type	Pd	Qd	Gs	Bs	area	Vm	Va	baseKV	zone	Vmax	Vmin
mpc.bus = [
	1	3	0	0	0	0	1	1	0	380	1	1.1	0.9;
	2	2	250	50	0	0	1	1	0	380	1	1.1	0.9;
	3	1	320	80	5	0	1	1	0	380	1	1.1	0.9;
	4	2	180	40	0	0	1	1	0	380	1	1.1	0.9;
	10	2	140	30	0	0	1	1	0	110	1	1.1	0.9;
];

%	bus	Pg	Qg	Qmax	Qmin	Vg	mBase	status	Pmax	Pmin
mpc.gen = [
	1	0	0	300	-300	1	100	1	700	100;
	2	0	0	200	-200	1	100	1	300	0;
	4	0	0	200	-200	1	100	1	400	50;
	10	0	0	50	-50	1	100	1	120	0;
	3	0	0	50	-50	1	100	0	500	0;	% out of service
];

%	fbus	tbus	r	x	b	rateA	rateB	rateC	ratio	angle	status	angmin	angmax
mpc.branch = [
	1	2	0.002	0.02	0	300	0	0	0	0	1	-360	360;
	2	3	0.002	0.03	0	0	0	0	0	0	1	-360	360;
	3	4	0.002	0.02	0	250	0	0	1	-2	1	-360	360;
	4	1	0.002	0.04	0	200	0	0	0	0	1	-360	360;
	3	10	0.001	0.08	0	90	0	0	0.98	0	1	-30	30;
];

%	model	startup	shutdown	n	coefficients, or points
mpc.gencost = [
	2	0	0	3	0.004	14	0	0	0	0;
	1	0	0	3	0	0	150	4500	300	10500;
	2	0	0	3	0.02	24	0	0	0	0;
	2	0	0	2	65	0	0	0	0	0;
	2	0	0	2	5	0	0	0	0	0;
];

mpc.genfuel = {'coal'; 'gas'; 'gas'; 'oil'; 'wind'};
