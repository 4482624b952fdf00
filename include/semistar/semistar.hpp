#pragma once

// The whole library.
#include "semistar/check.hpp"
#include "semistar/contact.hpp"
#include "semistar/inclusion.hpp"
#include "semistar/market.hpp"
#include "semistar/network.hpp"
#include "semistar/sensitivity.hpp"
#include "semistar/solve.hpp"
#include "semistar/tables.hpp"
#include "semistar/terms.hpp"
