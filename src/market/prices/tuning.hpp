#pragma once

// The tuning numbers of the steps on prices. Amounts and prices are in the yardstick's units, so near 1.
namespace semistar::detail::price_tuning {

// Which games they take. Operations are those of one factorisation, for each unknown of the game.
inline constexpr int least_unknowns = 100;   // Below it, stating the game takes most of the time anyway.
inline constexpr double most_flops = 1'000;  // Beyond it, a sparse factor with all prices is quicker.
inline constexpr double usual_links = 10;    // More rows that link periods make that factor dearer too.
inline constexpr int forecast_step = 2;      // The first whose flows tell how congested the grid is.

// Waking rows. One that wakes beyond its end shortens the path's steps, hence a margin.
inline constexpr double path_margin = 0.1;
inline constexpr int first_lines = 8;          // A period wakes so many at once, and half as many as it has.
inline constexpr int few_ranges = 8;           // For each period. So few own rows are awake from the start.
inline constexpr double settled_flows = 1e-6;  // Below this product and error, no flow moves by the margin.

// The path's start. Amounts grow slowly, and a store holds many hours' flows, so capacities start large.
inline constexpr double start_width = 20;  // A wider range counts as this wide.
inline constexpr double tied_width = 200;  // The same where there are capacities to choose.
inline constexpr double first_capacity = 100;
inline constexpr double first_product = 3;  // Of the mean width. With less, the first steps are short.
inline constexpr double start_gap = 0.1;    // Of the width.
inline constexpr double slack_gap = 0.4;    // Likewise, for a row that wakes far beyond its end.
inline constexpr double woken_pull = 0.3;   // Of such a row, which will need a price.

// Its steps.
inline constexpr double short_step = 0.1;    // After a shorter predictor, its second-order term misleads.
inline constexpr double least_share = 0.99;  // Of the way to a bound that a step goes.
inline constexpr double most_share = 0.999;
inline constexpr double refine_from = 1e-5;   // With larger products, a rough solve does no harm.
inline constexpr double row_accuracy = 1e-3;  // Of the product.
inline constexpr int most_passes = 4;

// Gondzio's correctors. Each costs a solve, so they pay only where a factorisation is dear.
inline constexpr double dear_flops = 1'000;  // For each amount.
inline constexpr int most_correctors = 3;
inline constexpr double long_step = 0.9;  // It needs none.
inline constexpr double look_factor = 1.5;
inline constexpr double look_ahead = 0.1;
inline constexpr double usual_spread = 10;  // A product further from the mean is an outlier.
inline constexpr double least_gain = 1.05;  // In length, for another to be tried.

// From the path to Newton steps on a grid. About n·√product of n amounts have not chosen their side yet, and
// Newton steps would find those one by one.
inline constexpr double undecided_share = 6e-3;  // So the path ends where n·√product is this.
inline constexpr double first_handover = 1e-11;
inline constexpr double last_handover = 1e-15;
inline constexpr double handover_error = 1e-9;
inline constexpr int most_path_steps = 150;

// Those Newton steps. A wide ramp leaves much bias, and on a narrow one the line search stops at each kink.
inline constexpr double first_ramp = 1e-3;
inline constexpr double ramp_shrink = 0.1;
inline constexpr double narrowest_ramp = 1e-6;
inline constexpr double final_ramp = 1e-7;    // Among equal costs, rounding moves an amount by 1e-16/ramp.
inline constexpr double inner_share = 1e-3;   // Of the shift. With smaller rows, the centres move.
inline constexpr double final_error = 1e-11;  // One refinement takes that to rounding.
inline constexpr int most_warm_steps = 100;   // Then the path is quicker.
inline constexpr int most_finishing_steps = 200;

// Isoelastic demand.
inline constexpr double anchor_leap = 3;  // The largest factor by which an anchor moves at once.
inline constexpr double least_stride = 0.01;
inline constexpr double most_stride = 8;
inline constexpr double least_cure = 0.25;  // So a stride grows fourfold at most.

}  // namespace semistar::detail::price_tuning
