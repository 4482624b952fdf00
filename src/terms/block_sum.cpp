#include "core/require.hpp"
#include "core/subspace.hpp"
#include "terms/polyhedral/constrained.hpp"
#include "terms/separable.hpp"

namespace semistar {
namespace {

class BlockSum final : public Term, public detail::Constrained, public detail::MaybePiecewiseLinear {
 public:
  explicit BlockSum(std::vector<TermPtr> blocks) : blocks_(std::move(blocks)) {
    for (const TermPtr& block : blocks_) {
      offset_.push_back(offset_.back() + block->size());
      multiplier_offset_.push_back(multiplier_offset_.back() + block->multiplier_count());
    }
    const Index share = std::max<Index>(2048, offset_.back() / 128);
    for (Index b = 1; b < count(); ++b) {
      if (offset_[b] - offset_[part_start_.back()] >= share) part_start_.push_back(b);
    }
    part_start_.push_back(count());
  }

  [[nodiscard]] Index size() const override { return offset_.back(); }
  [[nodiscard]] Index multiplier_count() const override { return multiplier_offset_.back(); }

  [[nodiscard]] double value(const ConstVectorRef& x) const override {
    double sum = 0;
    for (Index b = 0; b < count(); ++b) sum += blocks_[b]->value(slice(x, b));
    return sum;
  }

  void prox(const ProxInput& input, ProxOutput& output, Context& context) const override {
    auto& contexts = context.workspace<std::vector<Context>>();
    while (std::ssize(contexts) < count()) contexts.push_back(context.sibling());
    detail::for_parts(output.slot, std::ssize(part_start_) - 1, context,
                      [&](Index part, detail::SubspaceSlot slot, int /*thread*/) {
                        for (Index b = part_start_[part]; b < part_start_[part + 1]; ++b) {
                          prox_of_block(b, input, output, slot, contexts[b]);
                        }
                      });
  }

  void fit_metric(VectorRef& metric) const override {
    for (Index b = 0; b < count(); ++b) {
      VectorRef part = slice(metric, b);
      blocks_[b]->fit_metric(part);
    }
  }

  bool bounds(VectorRef& lower, VectorRef& upper) const override {
    bool is_box = true;
    for (Index b = 0; b < count(); ++b) {
      VectorRef lower_part = slice(lower, b);
      VectorRef upper_part = slice(upper, b);
      is_box = blocks_[b]->bounds(lower_part, upper_part) && is_box;
    }
    return is_box;
  }

  void visit_constraints(const Visit& visit, Index first_coordinate, Index first_multiplier) const override {
    for (Index b = 0; b < count(); ++b) {
      if (multiplier_offset_[b] == multiplier_offset_[b + 1]) continue;
      if (const auto* block = dynamic_cast<const Constrained*>(blocks_[b].get()))
        block->visit_constraints(visit, first_coordinate + offset_[b],
                                 first_multiplier + multiplier_offset_[b]);
    }
  }

  bool list_graphs(std::vector<std::span<const double>>* graphs) const override {
    return std::all_of(blocks_.begin(), blocks_.end(),
                       [&](const TermPtr& block) { return detail::list_graphs(*block, graphs); });
  }

 private:
  [[nodiscard]] Index count() const { return std::ssize(blocks_); }

  template <class V>
  [[nodiscard]] Eigen::VectorBlock<V> slice(V& vector, Index b) const {
    return vector.segment(offset_[b], offset_[b + 1] - offset_[b]);
  }

  void prox_of_block(Index b, const ProxInput& input, ProxOutput& output, detail::SubspaceSlot slot,
                     Context& context) const {
    slot.offset += offset_[b];
    ProxOutput part{slice(output.point, b), slice(output.subgradient, b),
                    output.multipliers.segment(multiplier_offset_[b], blocks_[b]->multiplier_count()), slot};
    try {
      detail::apply_prox(*blocks_[b], {slice(input.x, b), slice(input.gradient, b), slice(input.metric, b)},
                         part, context);
    } catch (EmptyDomain& empty) {
      for (Index& row : empty.rows) row += multiplier_offset_[b];
      throw EmptyDomain(fmt::format("block {}: {}", b, empty.what()), std::move(empty.rows));
    }
  }

  std::vector<TermPtr> blocks_;
  std::vector<Index> offset_{0};
  std::vector<Index> multiplier_offset_{0};
  std::vector<Index> part_start_{0};
};

}  // namespace

TermPtr block_sum(std::vector<TermPtr> blocks) {
  for (std::size_t b = 0; b < blocks.size(); ++b) {
    detail::require(blocks[b] != nullptr, "blocks[{}] is null, but must be a term", b);
  }
  return std::make_shared<BlockSum>(std::move(blocks));
}

}  // namespace semistar
