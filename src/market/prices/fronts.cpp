#include "market/prices/fronts.hpp"

#include <numeric>

#include "linear/factors/product.hpp"
#include "linear/factors/tiles.hpp"
#include "platform/kernels.hpp"
#include "platform/memory.hpp"
#include "platform/watch.hpp"

namespace semistar::detail {
namespace {

constexpr double lost_pivot = 1e-13;  // Of the diagonal. What is left below this is rounding.
constexpr Index panel_width = 32;
constexpr Index port_batch = 128;
constexpr Index least_for_tiles = 24;  // Rows. Smaller products lose more by packing than they gain.

/// In a panel, whose columns begin on the diagonal.
Index start_of_column(Index size, Index j) { return j * size - j * (j - 1) / 2; }

void make_room(Vector& memory, Index size) {
  if (memory.size() < size) resize_large(memory, size + size / 4);
}

}  // namespace

void Fronts::lay_out() {
  const PriceProgram& p = program_;
  std::vector<int> by_first;
  for (int r = 0; r < p.own_rows; ++r) {
    if (p.awake[r] != 0) by_first.push_back(r);
  }
  if (p.period_count() > 1)
    std::stable_sort(by_first.begin(), by_first.end(),
                     [&](int a, int b) { return p.first_period[a] < p.first_period[b]; });
  fronts_.clear();
  rows_.clear();
  position_.assign(p.constant.size(), -1);
  panel_size_ = largest_ = most_passed_on_ = 0;
  flops_ = 0;
  std::vector<int> open;
  auto next = by_first.begin();
  for (int t = 0; t < p.period_count(); ++t) {
    const int first = static_cast<int>(rows_.size());
    for (; next != by_first.end() && p.first_period[*next] == t; ++next) open.push_back(*next);
    for (const PriceProgram::GridRow& grid : p.grid_rows[t]) rows_.push_back(grid.row);
    const auto ends = [&](int r) { return p.last_period[r] == t; };
    std::copy_if(open.begin(), open.end(), std::back_inserter(rows_), ends);
    const int pivots = static_cast<int>(rows_.size()) - first;
    std::erase_if(open, ends);
    rows_.insert(rows_.end(), open.begin(), open.end());
    const int size = static_cast<int>(rows_.size()) - first;
    fronts_.push_back({first, size, pivots, panel_size_});
    panel_size_ += start_of_column(size, pivots);
    largest_ = std::max(largest_, size);
    most_passed_on_ = std::max(most_passed_on_, size - pivots);
    const auto grid = static_cast<double>(p.grid_rows[t].size());
    const double kept = size - pivots;
    flops_ += (static_cast<double>(size) * size * size - kept * kept * kept) / 3 + grid * grid * p.port_count;
  }
}

void Fronts::factor(const Array& responses) {
  const PriceProgram& p = program_;

  make_room(panels_, panel_size_);
  make_room(matrix_, Index{largest_} * largest_);
  make_room(earlier_matrix_, Index{largest_} * largest_);
  make_room(column_, std::max<Index>(largest_, panel_width));
  diagonal_ = p.softness;
  for (Index k = 0; k < std::ssize(p.slack_rows); ++k)
    diagonal_[p.slack_rows[k]] += responses[p.stated_amounts() + k];
  dependent_.clear();
  for (int t = 0; t < p.period_count(); ++t) {
    const Front& front = fronts_[t];
    const int* rows = rows_.data() + front.first_row;
    for (int i = 0; i < front.size; ++i) position_[rows[i]] = i;
    Block matrix(matrix_.data(), front.size, front.size);
    matrix.setZero();
    assemble(t, responses, matrix);
    for (int i = 0; i < front.size; ++i) {
      const int r = rows[i];
      const double before = diagonal_[r];
      diagonal_[r] += matrix(i, i);
      if (r >= p.own_rows || p.first_period[r] == t) matrix(i, i) += before;
    }
    if (t > 0) {
      const Front& before = fronts_[t - 1];
      const Block passed(earlier_matrix_.data(), before.size, before.size);
      const int* its_rows = rows_.data() + before.first_row;
      for (int j = before.pivots; j < before.size; ++j) {
        const int column = position_[its_rows[j]];
        for (int i = j; i < before.size; ++i) {
          const int row = position_[its_rows[i]];
          matrix(std::max(row, column), std::min(row, column)) += passed(i, j);
        }
      }
    }
    eliminate(front, matrix);
    for (Index j = 0; j < front.pivots; ++j)
      panels_.segment(front.panel + start_of_column(front.size, j), front.size - j) =
          matrix.col(j).tail(front.size - j);
    matrix_.swap(earlier_matrix_);
    if (front.size > panel_width) heed_limits();
  }
}

// Only the lower triangle counts.
void Fronts::assemble(int t, const Array& responses, Block matrix) {
  using Entry = PriceProgram::Entry;
  const PriceProgram& p = program_;
  const Index size = matrix.rows();
  const Index grid = std::ssize(p.grid_rows[t]);
  shapes_.clear();
  for (const PriceProgram::GridRow& row : p.grid_rows[t]) shapes_.push_back(p.shapes[row.shape].data());
  port_responses_.setZero(p.port_count);
  crossings_.clear();
  const int first_port = t * p.port_count;
  const int first_own = p.port_slots();
  const int* position = position_.data();
  double* sums = matrix.data();
  for (int j = p.first_amount[t], last = p.first_amount[t + 1]; j < last; ++j) {
    const double response = responses[j];
    if (response == 0) continue;
    const Entry* begin = p.entries.data() + p.first_entry[j];
    const Entry* end = p.entries.data() + p.first_entry[j + 1];
    const Entry* own = begin;
    while (own != end && own->slot < first_own) ++own;
    if (own - begin == 1) {
      port_responses_[begin->slot - first_port] += response * begin->value * begin->value;
    } else if (own != begin) {
      double* shape = column_.data();
      for (Index k = 0; k < grid; ++k) {
        shape[k] = 0;
        for (const Entry* e = begin; e != own; ++e) shape[k] += e->value * shapes_[k][e->slot - first_port];
      }
      for (Index k = 0; k < grid; ++k) add_scaled(response * shape[k], shape + k, &matrix(k, k), grid - k);
    }
    for (const Entry* e = own; e != end; ++e) {
      const int i = position[e->slot - first_own];
      if (i < 0) continue;
      const double scaled = response * e->value;
      sums[i * (size + 1)] += scaled * e->value;
      for (const Entry* port = begin; port != own; ++port)
        crossings_.push_back({i, port->slot - first_port, scaled * port->value});
      for (const Entry* other = own; other != e; ++other) {
        const int k = position[other->slot - first_own];
        if (k >= 0) sums[std::min(i, k) * size + std::max(i, k)] += scaled * other->value;
      }
    }
  }
  grid < least_for_tiles ? add_few_shapes(matrix) : add_many_shapes(matrix);
}

// Each of these two adds the crossings, and Σ response·shape·shapeᵀ over the ports.
void Fronts::add_few_shapes(Block matrix) {
  const Index grid = std::ssize(shapes_);
  const Index ports = port_responses_.size();
  make_room(weighted_, ports * grid);
  Block weighted(weighted_.data(), ports, grid);
  for (Index k = 0; k < grid && ports > 0; ++k) {
    const double* shape = shapes_[k];
    double* column = matrix.col(k).data();
    for (const auto& [row, port, value] : crossings_) column[row] += value * shape[port];
    weighted.col(k) = Vector::Map(shape, ports).cwiseProduct(port_responses_);
  }
  for (Index k = 0; k < grid && ports > 0; ++k)
    fastest_kernels().add_dots(&weighted(0, k), grid - k, shapes_[k], ports, &matrix(k, k));
}

// The ports that respond are taken in batches, and packed for the tiles straight from the shapes.
void Fronts::add_many_shapes(Block matrix) {
  const Index grid = std::ssize(shapes_);
  const Index padded = (grid + tile_height - 1) / tile_height * tile_height;
  shapes_.resize(padded, shapes_[0]);
  for (const Crossing& crossing : crossings_)
    port_responses_[crossing.port] += std::numeric_limits<double>::min();
  ports_.clear();
  place_of_port_.resize(port_responses_.size());
  for (int port = 0; port < port_responses_.size(); ++port) {
    place_of_port_[port] = static_cast<int>(ports_.size());
    if (port_responses_[port] > 0) ports_.push_back(port);
  }
  make_room(weighted_, (2 * padded) * port_batch);
  for (Index first = 0; first < std::ssize(ports_); first += port_batch) {
    const Index depth = std::min(port_batch, std::ssize(ports_) - first);
    double* left = weighted_.data();
    double* right = left + padded * depth;
    for (Index top = 0; top < padded; top += tile_height) {
      const double* const* shapes = shapes_.data() + top;
      for (Index d = 0; d < depth; ++d) {
        const int port = ports_[first + d];
        const double response = port_responses_[port];
        double* plain = left + top * depth + d * tile_height;
        double* scaled = right + top * depth + d * tile_width;
        for (Index i = 0; i < tile_height; ++i) {
          const double weight = shapes[i][port];
          plain[i] = weight;
          scaled[i / tile_width * tile_width * depth + i % tile_width] = response * weight;
        }
      }
    }
    for (Index i = 0; i < grid; i += tile_height) {
      const Index rows = std::min(tile_height, grid - i);
      for (Index j = 0; j < i + rows; j += tile_width)
        add_tile(left + i * depth, right + j * depth, depth, &matrix(i, j), matrix.rows(), rows,
                 std::min(tile_width, grid - j));
    }
    // They are gathered above the diagonal, where they lie in columns.
    for (const auto& [row, port, value] : crossings_) {
      const Index d = place_of_port_[port] - first;
      if (d < 0 || d >= depth) continue;
      double* column = matrix.col(row).data();
      for (Index top = 0; top < grid; top += tile_height) {
        const double* weights = left + top * depth + d * tile_height;
        if (top + tile_height <= grid) {
          using Strip = Eigen::Matrix<double, tile_height, 1>;
          Strip::Map(column + top) += value * Strip::Map(weights);
        } else {
          for (Index i = 0; i < grid - top; ++i) column[top + i] += value * weights[i];
        }
      }
    }
  }
  const Index rest = matrix.rows() - grid;
  matrix.bottomLeftCorner(rest, grid) = matrix.topRightCorner(grid, rest).transpose();
}

void Fronts::eliminate(const Front& front, Block matrix) {
  const Index size = front.size;
  double* factors = column_.data();
  const auto update = [&](Index j, Index first, Index end) {
    for (Index k = first; k < end; ++k) factors[k - first] = -matrix(j, k);
    add_combination(factors, end - first, &matrix(j, first), size, &matrix(j, j), size - j);
  };
  for (Index first = 0; first < front.pivots; first += panel_width) {
    const Index end = std::min<Index>(first + panel_width, front.pivots);
    for (Index j = first; j < end; ++j) {
      update(j, first, j);
      const int row = rows_[front.first_row + j];
      const bool has_pivot = matrix(j, j) > lost_pivot * diagonal_[row];
      if (!has_pivot) dependent_.push_back(row);
      const double inverse = has_pivot ? 1 / std::sqrt(matrix(j, j)) : 0;
      for (Index i = j + 1; i < size; ++i) matrix(i, j) *= inverse;
      matrix(j, j) = has_pivot ? inverse : 1;
    }
    const Index rest = size - end;
    if (rest < least_for_tiles) {
      for (Index j = end; j < size; ++j) update(j, first, end);
    } else {
      const auto panel = matrix.block(end, first, rest, end - first);
      turned_ = panel.transpose();
      add_product(-1, panel, turned_, matrix.bottomRightCorner(rest, rest), Entries::lower);
    }
  }
}

void Fronts::solve(Array& rows, double give) {
  double* local = column_.data();
  const auto sweep = [&](const Front& front, const auto& body) {
    const int* index = rows_.data() + front.first_row;
    for (int i = 0; i < front.size; ++i) local[i] = rows[index[i]];
    body(panels_.data() + front.panel, Index{front.size});
    for (int i = 0; i < front.size; ++i) rows[index[i]] = local[i];
  };
  for (const Front& front : fronts_) {
    sweep(front, [&](const double* panel, Index size) {
      for (Index j = 0; j < front.pivots; ++j) {
        const double* column = panel + start_of_column(size, j);
        local[j] *= column[0];
        add_scaled(-local[j], column + 1, local + j + 1, size - j - 1);
      }
    });
  }
  for (const int row : dependent_) rows[row] *= give;
  for (std::size_t t = fronts_.size(); t-- > 0;) {
    sweep(fronts_[t], [&](const double* panel, Index size) {
      for (Index j = fronts_[t].pivots - 1; j >= 0; --j) {
        const double* column = panel + start_of_column(size, j);
        local[j] = (local[j] - dot(column + 1, local + j + 1, size - j - 1)) * column[0];
      }
    });
  }
}

}  // namespace semistar::detail
