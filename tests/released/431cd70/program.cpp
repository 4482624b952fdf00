// A program written against this release. Never change it to suit a later one.
#include <iostream>
#include <semistar/semistar.hpp>

using namespace semistar;

namespace {

int faults = 0;

void expect(bool holds, const char* what) {
  if (holds) return;
  std::cout << "fails: " << what << '\n';
  ++faults;
}

bool near(const Vector& a, const Vector& b) { return a.size() == b.size() && (a - b).norm() <= 1e-6; }

void use_terms() {
  const MapPtr pull = affine_map(Matrix(Matrix::Identity(2, 2)), Vector{{-3, -4}});
  const LinearConstraints sum{Matrix{{1, 1}}.sparseView(), Vector{{0}}, Vector{{5}}};
  const TermPtr bounded = polyhedron(sum, Vector::Zero(2), Vector{{9, 2.5}});
  expect(near(solve({pull, bounded}, Vector::Zero(2), {.method = Method::interior}).x, Vector{{2.5, 2.5}}),
         "a bounded polyhedron");
  expect(near(solve({pull, second_order_cone(2, 0.5)}, Vector::Zero(2)).x, Vector{{4, 2}}), "a narrow cone");
}

void use_contact() {
  const SparseMatrix identity = Matrix::Identity(2, 2).sparseView();
  const Vector push{{-1, 2}};
  const Vector friction{{0.5}};
  const ContactResult local = solve_contact(identity, push, friction, contact_options(), Vector::Zero(2));
  expect(local.solved() && near(local.x, Vector{{1, -0.5}}) && near(local.velocities, Vector{{0, 1.5}}) &&
             local.states[0] == ContactState::slipping && to_string(ContactState::open) == "open",
         "the local form");
  const ContactBodies bodies{
      .mass = identity, .contacts = identity, .forces = push, .offset = Vector::Zero(2)};
  expect(near(solve_contact(bodies, friction).body_velocities, Vector{{0, 1.5}}), "the global form");
}

// A price taker with a cost of 10 fills a line of 20 to consumers who pay 100 less what they get.
void use_network() {
  const MarketTables tables =
      MarketTables::parse({{"demand", "node,intercept,slope\ntown,100,1\n"},
                           {"lines", "line,from,to,capacity\nlink,mine,town,20\n"},
                           {"nodes", "node\nmine\ntown\n"},
                           {"supply", "firm,conduct\nA,0\n"},
                           {"plants", "firm,plant,node,capacity,marginal_cost\nA,coal,mine,100,10\n"},
                           {"settings", "setting,value\nunit,MW\n"}});
  expect(tables.is_network() && tables.warnings().empty() && tables.settings().at("unit") == "MW", "tables");
  const Network network = tables.network();
  const Network::Names names = network.names();
  expect(names.firms.size() == 1 && names.nodes[1] == "town" && names.lines[0] == "link" &&
             names.storage.empty() && names.caps.empty() && names.periods.empty() &&
             network.market(0).plants.size() == 1,
         "names");
  const NetworkEquilibrium found = solve(network, market_options(), Conduct::competitive);
  expect(found.solved() && found.status == Status::solved && found.iterations > 0 && !found.message.empty(),
         "a network");
  const NetworkPoint& point = found.periods.at(0);
  expect(near(point.prices, Vector{{10, 80}}) && near(point.totals, Vector{{0, 20}}) &&
             near(point.flows, Vector{{20}}) && near(point.line_prices, Vector{{70}}) &&
             near(point.dispatch, point.flows) && near(point.quantities, point.flows),
         "its point");
  for (const Vector* unused : {&point.limit_prices, &point.transport_prices, &point.charge, &point.discharge,
                               &point.level, &point.cap_prices})
    expect(unused->size() == 0 && point.sales.size() == 0, "what it lacks");
  expect(check(network, found.periods, 1e-8).holds, "check");
  NetworkPassThrough response(network, found, 0);
  const NetworkPassThrough::Causes causes = response.reverse({.quantities = {}, .prices = Vector{{0, 1}}});
  expect(near(response.forward({.line_capacities = Vector::Ones(1)}).prices, Vector{{0, -1}}) &&
             near(causes.line_capacities, Vector{{-1}}) && near(causes.demand, Vector{{0, 1}}) &&
             causes.unit_costs.isZero(1e-6) && causes.caps.size() == 0 &&
             response.regularity() == Regularity::regular,
         "NetworkPassThrough");
}

}  // namespace

int main() {
  use_terms();
  use_contact();
  use_network();
  return faults;
}
