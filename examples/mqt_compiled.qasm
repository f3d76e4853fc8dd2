// Below these comments is what MQT Qudits 0.5.2 wrote for this program. Its compiler has turned
// each one-qutrit gate into rotations between neighbouring levels (rxy) and level phases (virtrz).
//
//   circuit = QuantumCircuit(2, [3, 3], 0)
//   circuit.h(0)
//   circuit.r(1, [0, 2, 1.1, 0.4])
//   circuit.cx([0, 1], [0, 1, 1, 0.0])
//   circuit.h(0)
//   backend = MQTQuditProvider().get_backend("faketraps2trits")
//   print(QuditCompiler().compile(backend, circuit, ["LogLocQRPass"]).to_qasm())
DITQASM 2.0;
qreg q [2][3,3];
creg meas[2];
rxy (1, 2, 1.5707963267948966, -1.5707963267948966) q[0];
rxy (0, 1, 1.9106332362490186, -1.5707963267948966) q[0];
rxy (1, 2, 1.5707963267948963, -6.283185307179586) q[0];
virtrz (1, 3.1415926535897927) q[0];
virtrz (2, 1.5707963267948963) q[0];
rxy (1, 2, 3.141592653589793, -2.741592653589793) q[1];
rxy (0, 1, 1.1, -1.5707963267948966) q[1];
rxy (1, 2, 3.141592653589793, 0.40000000000000013) q[1];
cx (0, 1, 1, 0.0) q[0], q[1];
rxy (1, 2, 1.5707963267948966, -1.5707963267948966) q[0];
rxy (0, 1, 1.9106332362490186, -1.5707963267948966) q[0];
rxy (1, 2, 1.5707963267948963, -6.283185307179586) q[0];
virtrz (1, 3.1415926535897927) q[0];
virtrz (2, 1.5707963267948963) q[0];
measure q[0] -> meas[0];
measure q[1] -> meas[1];
