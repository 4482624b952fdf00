#include <cholmod.h>
#include <umfpack.h>

#include <array>
#include <new>

#include "linear/sparse_factor.hpp"

namespace semistar::detail {
namespace {

// CHOLMOD's structs have no const form, but it only reads its inputs.
cholmod_sparse lower_triangle_of(const SparseMatrix& matrix) {
  cholmod_sparse view{};
  view.nrow = view.ncol = matrix.rows();
  view.nzmax = matrix.nonZeros();
  view.p = const_cast<int*>(matrix.outerIndexPtr());
  view.i = const_cast<int*>(matrix.innerIndexPtr());
  view.x = const_cast<double*>(matrix.valuePtr());
  view.stype = -1;
  view.itype = CHOLMOD_INT;
  view.xtype = CHOLMOD_REAL;
  view.dtype = CHOLMOD_DOUBLE;
  view.sorted = view.packed = 1;
  return view;
}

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
  Vector rhs;
};

SparseFactor::SparseFactor() : state_(std::make_unique<State>()) {
  cholmod_start(&state_->common);
  state_->common.print = 0;
  state_->common.nmethods = 1;
  state_->common.final_ll = 1;  // LDLᵀ would accept indefinite matrices without pivoting.
  state_->common.quick_return_if_not_posdef = 1;
  umfpack_di_defaults(state_->control.data());
}

SparseFactor::~SparseFactor() {
  cholmod_free_factor(&state_->cholesky, &state_->common);
  cholmod_finish(&state_->common);
  umfpack_di_free_symbolic(&state_->symbolic);
  umfpack_di_free_numeric(&state_->numeric);
}

SparseFactor::Ordering SparseFactor::order(const SparseMatrix& symmetric) {
  cholmod_sparse view = lower_triangle_of(symmetric);
  Ordering ordering{std::vector<int>(symmetric.rows())};
  if (cholmod_amd(&view, nullptr, 0, ordering.order.data(), &state_->common) == 0) throw std::bad_alloc();
  ordering.flops = state_->common.fl;
  return ordering;
}

bool SparseFactor::cholesky(const SparseMatrix& matrix, std::span<const int> order, bool same_pattern) {
  State& s = *state_;
  cholmod_sparse view = lower_triangle_of(matrix);
  if (!same_pattern || s.cholesky == nullptr) {
    umfpack_di_free_symbolic(&s.symbolic);
    cholmod_free_factor(&s.cholesky, &s.common);
    s.common.method[0].ordering = CHOLMOD_GIVEN;
    s.cholesky = allocated(cholmod_analyze_p(&view, const_cast<int*>(order.data()), nullptr, 0, &s.common));
  }
  s.lu_matrix = nullptr;
  cholmod_factorize(&view, s.cholesky, &s.common);
  if (s.common.status == CHOLMOD_OUT_OF_MEMORY) throw std::bad_alloc();
  return s.common.status == CHOLMOD_OK && cholmod_rcond(s.cholesky, &s.common) > 1e-14;
}

bool SparseFactor::lu(const SparseMatrix& matrix, bool same_pattern) {
  State& s = *state_;
  const int size = static_cast<int>(matrix.rows());
  int status = UMFPACK_OK;
  if (!same_pattern || s.symbolic == nullptr) {
    cholmod_free_factor(&s.cholesky, &s.common);
    umfpack_di_free_symbolic(&s.symbolic);
    status = umfpack_di_symbolic(size, size, matrix.outerIndexPtr(), matrix.innerIndexPtr(),
                                 matrix.valuePtr(), &s.symbolic, s.control.data(), nullptr);
  }
  umfpack_di_free_numeric(&s.numeric);
  if (status == UMFPACK_OK) {
    status = umfpack_di_numeric(matrix.outerIndexPtr(), matrix.innerIndexPtr(), matrix.valuePtr(), s.symbolic,
                                &s.numeric, s.control.data(), nullptr);
  }
  if (status == UMFPACK_ERROR_out_of_memory) throw std::bad_alloc();
  s.lu_matrix = &matrix;
  return status == UMFPACK_OK;
}

void SparseFactor::solve(Vector& v, Side side) {
  State& s = *state_;
  s.rhs = v;
  if (s.lu_matrix != nullptr) {
    const int status =
        umfpack_di_solve(side == Side::plain ? UMFPACK_A : UMFPACK_At, s.lu_matrix->outerIndexPtr(),
                         s.lu_matrix->innerIndexPtr(), s.lu_matrix->valuePtr(), v.data(), s.rhs.data(),
                         s.numeric, s.control.data(), nullptr);
    if (status == UMFPACK_ERROR_out_of_memory) throw std::bad_alloc();
    return;
  }
  cholmod_dense view{};
  view.nrow = view.nzmax = view.d = v.size();
  view.ncol = 1;
  view.x = s.rhs.data();
  view.xtype = CHOLMOD_REAL;
  view.dtype = CHOLMOD_DOUBLE;
  cholmod_dense* solution = allocated(cholmod_solve(CHOLMOD_A, s.cholesky, &view, &s.common));
  v = Eigen::Map<const Vector>(static_cast<const double*>(solution->x), v.size());
  cholmod_free_dense(&solution, &s.common);
}

}  // namespace semistar::detail
