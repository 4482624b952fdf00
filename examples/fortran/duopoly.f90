! Two firms with unit costs 10 and 40 face the price 100 - x(1) - x(2), and share a pipeline for 30 units.
module market
  use, intrinsic :: iso_c_binding
  implicit none
contains
  integer(c_int) function marginal_losses(user_data, x, f) bind(c)
    type(c_ptr), value :: user_data
    real(c_double), intent(in) :: x(2)
    real(c_double), intent(out) :: f(2)
    real(c_double), pointer :: costs(:)
    call c_f_pointer(user_data, costs, [2])
    f = costs - (100 - sum(x)) + x
    marginal_losses = 0
  end function
end module

program duopoly
  use market
  use semistar
  implicit none
  real(c_double), target :: costs(2) = [10, 40]
  real(c_double) :: x(2) = 0, toll(1)
  type(c_ptr) :: problem

  problem = semistar_create(2, first_index=1)
  call require(semistar_set_function(problem, c_funloc(marginal_losses), c_loc(costs)))
  call require(semistar_set_jacobian(problem, 4, [1, 1, 2, 2], [1, 2, 1, 2], c_null_funptr, c_null_ptr))
  call require(semistar_set_bounds(problem, lower=[0d0, 0d0], upper=[25d0, 25d0]))
  call require(semistar_set_constraints(problem, 1, 2, [1, 1], [1, 2], [1d0, 1d0], upper=[30d0]))
  call require(semistar_set_option(problem, "tolerance"//c_null_char, "1e-10"//c_null_char))
  call require(semistar_solve(problem, x, toll))
  print "(a)", semistar_message(problem)
  print "('x =', 2f6.2, ', toll =', f6.2)", x, toll  ! 25 and 5, and 25
  call semistar_free(problem)

contains

  subroutine require(status)
    integer(c_int), intent(in) :: status
    if (status /= semistar_ok) error stop semistar_message(problem)
  end subroutine
end program
