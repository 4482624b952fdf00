#include <cholmod.h>
#include <umfpack.h>

#include <array>
#include <new>
#include <numeric>

#include "linear/factors/sparse_factor.hpp"

// Weak, since CHOLMOD may be built without OpenMP.
extern "C" __attribute__((weak, visibility("default"))) int omp_get_max_active_levels();
extern "C" __attribute__((weak, visibility("default"))) void omp_set_max_active_levels(int levels);

namespace semistar::detail {
namespace {

/// Keeps CHOLMOD from starting OpenMP threads, for which the child of a later fork would wait for ever.
class WithoutOpenMp {
 public:
  WithoutOpenMp() : levels_(omp_get_max_active_levels != nullptr ? omp_get_max_active_levels() : 0) {
    if (levels_ > 0) omp_set_max_active_levels(0);
  }
  WithoutOpenMp(const WithoutOpenMp&) = delete;
  WithoutOpenMp& operator=(const WithoutOpenMp&) = delete;
  ~WithoutOpenMp() {
    if (levels_ > 0) omp_set_max_active_levels(levels_);
  }

 private:
  int levels_;
};

using LongIndices = std::vector<SuiteSparse_long>;

/// A matrix's pattern in 64 bits. With 32, UMFPACK stops at 2 GiB and CHOLMOD at 2³¹ entries.
struct LongPattern {
  LongIndices start;
  LongIndices index;

  void assign(const SparseMatrix& matrix) {
    start.assign(matrix.outerIndexPtr(), matrix.outerIndexPtr() + matrix.cols() + 1);
    index.assign(matrix.innerIndexPtr(), matrix.innerIndexPtr() + matrix.nonZeros());
  }

  // CHOLMOD's structs have no const form, but it only reads its inputs.
  cholmod_sparse lower_triangle_of(const SparseMatrix& matrix) {
    cholmod_sparse view{};
    view.nrow = view.ncol = matrix.rows();
    view.nzmax = matrix.nonZeros();
    view.p = start.data();
    view.i = index.data();
    view.x = const_cast<double*>(matrix.valuePtr());
    view.stype = -1;
    view.itype = CHOLMOD_LONG;
    view.xtype = CHOLMOD_REAL;
    view.dtype = CHOLMOD_DOUBLE;
    view.sorted = view.packed = 1;
    return view;
  }
};

template <class T>
T* allocated(T* pointer) {
  if (pointer == nullptr) throw std::bad_alloc();
  return pointer;
}

}  // namespace

struct SparseFactor::State {
  cholmod_common common{};
  cholmod_factor* cholesky = nullptr;
  std::array<double, UMFPACK_CONTROL> control{};
  void* symbolic = nullptr;
  void* numeric = nullptr;
  const SparseMatrix* lu_matrix = nullptr;  // Null while the Cholesky factor is the latest.
  LongPattern pattern;                      // Of the latest matrix.
  Vector rhs;
};

SparseFactor::SparseFactor() : state_(std::make_unique<State>()) {
  cholmod_l_start(&state_->common);
  state_->common.print = 0;
  state_->common.nmethods = 1;
  state_->common.final_ll = 1;  // LDLᵀ would accept indefinite matrices without pivoting.
  state_->common.quick_return_if_not_posdef = 1;
  umfpack_dl_defaults(state_->control.data());
}

SparseFactor::~SparseFactor() {
  cholmod_l_free_factor(&state_->cholesky, &state_->common);
  cholmod_l_finish(&state_->common);
  umfpack_dl_free_symbolic(&state_->symbolic);
  umfpack_dl_free_numeric(&state_->numeric);
}

SparseFactor::Ordering SparseFactor::order(const SparseMatrix& symmetric) {
  LongIndices order(symmetric.rows());
  if (symmetric.nonZeros() == 0) {  // CHOLMOD takes the missing arrays for an error.
    std::iota(order.begin(), order.end(), 0);
    return {{order.begin(), order.end()}, 0};
  }
  LongPattern pattern;
  pattern.assign(symmetric);
  cholmod_sparse view = pattern.lower_triangle_of(symmetric);
  if (cholmod_l_amd(&view, nullptr, 0, order.data(), &state_->common) == 0) throw std::bad_alloc();
  return {{order.begin(), order.end()}, state_->common.fl};
}

LinearOutcome SparseFactor::cholesky(const SparseMatrix& matrix, std::span<const int> order,
                                     bool same_pattern) {
  State& s = *state_;
  const WithoutOpenMp serial;
  s.pattern.assign(matrix);
  cholmod_sparse view = s.pattern.lower_triangle_of(matrix);
  if (!same_pattern || s.cholesky == nullptr) {
    umfpack_dl_free_symbolic(&s.symbolic);
    cholmod_l_free_factor(&s.cholesky, &s.common);
    s.common.method[0].ordering = CHOLMOD_GIVEN;
    LongIndices long_order(order.begin(), order.end());
    s.cholesky = allocated(cholmod_l_analyze_p(&view, long_order.data(), nullptr, 0, &s.common));
  }
  s.lu_matrix = nullptr;
  cholmod_l_factorize(&view, s.cholesky, &s.common);
  if (s.common.status == CHOLMOD_OUT_OF_MEMORY) throw std::bad_alloc();
  if (s.common.status != CHOLMOD_OK) return Breakdown::not_definite;
  return LinearOutcome::unless(!(cholmod_l_rcond(s.cholesky, &s.common) > 1e-14), Breakdown::zero_pivot);
}

LinearOutcome SparseFactor::lu(const SparseMatrix& matrix, bool same_pattern) {
  State& s = *state_;
  const Index size = matrix.rows();
  s.pattern.assign(matrix);
  SuiteSparse_long status = UMFPACK_OK;
  if (!same_pattern || s.symbolic == nullptr) {
    cholmod_l_free_factor(&s.cholesky, &s.common);
    umfpack_dl_free_symbolic(&s.symbolic);
    status = umfpack_dl_symbolic(size, size, s.pattern.start.data(), s.pattern.index.data(),
                                 matrix.valuePtr(), &s.symbolic, s.control.data(), nullptr);
  }
  umfpack_dl_free_numeric(&s.numeric);
  if (status == UMFPACK_OK) {
    status = umfpack_dl_numeric(s.pattern.start.data(), s.pattern.index.data(), matrix.valuePtr(), s.symbolic,
                                &s.numeric, s.control.data(), nullptr);
  }
  if (status == UMFPACK_ERROR_out_of_memory) throw std::bad_alloc();
  s.lu_matrix = &matrix;
  return LinearOutcome::unless(status != UMFPACK_OK, Breakdown::zero_pivot);
}

void SparseFactor::solve(Vector& v, Side side) {
  State& s = *state_;
  s.rhs = v;
  if (s.lu_matrix != nullptr) {
    const SuiteSparse_long status = umfpack_dl_solve(
        side == Side::plain ? UMFPACK_A : UMFPACK_At, s.pattern.start.data(), s.pattern.index.data(),
        s.lu_matrix->valuePtr(), v.data(), s.rhs.data(), s.numeric, s.control.data(), nullptr);
    if (status == UMFPACK_ERROR_out_of_memory) throw std::bad_alloc();
    return;
  }
  cholmod_dense view{};
  view.nrow = view.nzmax = view.d = v.size();
  view.ncol = 1;
  view.x = s.rhs.data();
  view.xtype = CHOLMOD_REAL;
  view.dtype = CHOLMOD_DOUBLE;
  cholmod_dense* solution = allocated(cholmod_l_solve(CHOLMOD_A, s.cholesky, &view, &s.common));
  v = Eigen::Map<const Vector>(static_cast<const double*>(solution->x), v.size());
  cholmod_l_free_dense(&solution, &s.common);
}

}  // namespace semistar::detail
