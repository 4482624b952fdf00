! semistar.h for Fortran 2018. Compile it with your program. Strings end in c_null_char.
module semistar
  use, intrinsic :: iso_c_binding
  implicit none
  integer(c_int), parameter :: semistar_ok = 0

  interface
    type(c_ptr) function semistar_create(size, first_index) bind(c)
      import
      integer(c_int), value :: size, first_index
    end function

    subroutine semistar_free(problem) bind(c)
      import
      type(c_ptr), value :: problem
    end subroutine

    integer(c_int) function semistar_set_function(problem, f, user_data) bind(c)
      import
      type(c_ptr), value :: problem, user_data
      type(c_funptr), value :: f
    end function

    integer(c_int) function semistar_set_jacobian(problem, count, rows, columns, jacobian, user_data) bind(c)
      import
      type(c_ptr), value :: problem, user_data
      integer(c_int), value :: count
      integer(c_int), intent(in) :: rows(*), columns(*)
      type(c_funptr), value :: jacobian
    end function

    integer(c_int) function semistar_set_bounds(problem, lower, upper) bind(c)
      import
      type(c_ptr), value :: problem
      real(c_double), intent(in), optional :: lower(*), upper(*)
    end function

    integer(c_int) function semistar_set_constraints(problem, row_count, count, rows, columns, values, lower, &
                                                     upper) bind(c)
      import
      type(c_ptr), value :: problem
      integer(c_int), value :: row_count, count
      integer(c_int), intent(in) :: rows(*), columns(*)
      real(c_double), intent(in) :: values(*)
      real(c_double), intent(in), optional :: lower(*), upper(*)
    end function

    integer(c_int) function semistar_set_option(problem, name, value) bind(c)
      import
      type(c_ptr), value :: problem
      character(kind=c_char), intent(in) :: name(*), value(*)
    end function

    integer(c_int) function semistar_solve(problem, x, multipliers) bind(c)
      import
      type(c_ptr), value :: problem
      real(c_double), intent(inout) :: x(*)
      real(c_double), intent(out), optional :: multipliers(*)
    end function

    real(c_double) function semistar_residual(problem) bind(c)
      import
      type(c_ptr), value :: problem
    end function

    integer(c_int) function semistar_iterations(problem) bind(c)
      import
      type(c_ptr), value :: problem
    end function

    type(c_ptr) function message_of(problem) bind(c, name="semistar_message")
      import
      type(c_ptr), value :: problem
    end function

    integer(c_size_t) function length_of(text) bind(c, name="strlen")
      import
      type(c_ptr), value :: text
    end function
  end interface
  private :: message_of, length_of

contains

  function semistar_message(problem) result(message)
    type(c_ptr), intent(in) :: problem
    character(:), allocatable :: message
    character(kind=c_char), pointer :: letters(:)
    call c_f_pointer(message_of(problem), letters, [length_of(message_of(problem))])
    allocate (character(size(letters)) :: message)
    message = transfer(letters, message)
  end function
end module
