#pragma once

#include <utility>
#include <vector>

#include "platform/memory.hpp"

namespace semistar::detail {

class Loan;

/// Spare vectors. The line search and the certificate never run at once, so by borrowing they share their
/// memory, and an iteration allocates none.
class Buffers {
 public:
  Buffers() { spare_.reserve(most_spare); }

  /// Its entries are arbitrary.
  Loan borrow(Index size);

 private:
  friend class Loan;
  static constexpr std::size_t most_spare = 8;  // More than any method holds at once.
  std::vector<Vector> spare_;
};

/// A borrowed vector, or none. It goes back when the loan ends or is assigned to.
class Loan {
 public:
  Loan() = default;
  Loan(Loan&& other) noexcept : lender_(std::exchange(other.lender_, nullptr)) {
    vector_.swap(other.vector_);
  }
  Loan& operator=(Loan&& other) noexcept {
    Loan ended(std::move(other));
    std::swap(lender_, ended.lender_);
    vector_.swap(ended.vector_);
    return *this;
  }
  ~Loan() {
    if (lender_ != nullptr && lender_->spare_.size() < Buffers::most_spare)
      lender_->spare_.push_back(std::move(vector_));
  }

  explicit operator bool() const { return lender_ != nullptr; }
  Vector& operator*() { return vector_; }
  const Vector& operator*() const { return vector_; }
  Vector* operator->() { return &vector_; }
  const Vector* operator->() const { return &vector_; }

 private:
  friend class Buffers;
  Buffers* lender_ = nullptr;
  Vector vector_;
};

inline Loan Buffers::borrow(Index size) {
  Loan loan;
  loan.lender_ = this;
  if (!spare_.empty()) {
    loan.vector_.swap(spare_.back());
    spare_.pop_back();
  }
  resize_large(loan.vector_, size);
  return loan;
}

}  // namespace semistar::detail
