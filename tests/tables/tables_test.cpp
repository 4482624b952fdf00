#include <fmt/format.h>

#include "support/fixtures.hpp"
#include "tables/cells/csv_writer.hpp"
#include "tables/text/number.hpp"

namespace semistar::test {
namespace {

using namespace std::string_literals;
using testing::AllOf;

constexpr const char* oil_and_gas = "commodity,intercept,slope\noil,100,1\ngas,50,2\n";

auto bad_input(const std::string& words) { return ThrowsMessage<InputError>(HasSubstr(words)); }

auto reading(const std::string& supply, const std::string& limits = {}, const std::string& plants = {}) {
  return [=] { market_of(oil_and_gas, supply, limits, plants); };
}

std::string utf16(std::u16string_view text, bool big_endian) {
  std::string bytes;
  for (const char16_t unit : text) {
    bytes += static_cast<char>(big_endian ? unit >> 8 : unit & 0xFF);
    bytes += static_cast<char>(big_endian ? unit & 0xFF : unit >> 8);
  }
  return bytes;
}

TEST(Tables, AsSpreadsheetsSaveThemGiveTheSameMarket) {
  const std::u16string wide = u"\uFEFFfirm\tunit_cost\tmax\r\nCafé €\t2.5\t1234\r\n";
  for (
      const std::string& supply : {
          "firm,unit_cost,max\nCafé €,2.5,1234\n"s,
          "\xEF\xBB\xBF"s + "firm,unit_cost,max\r\nCafé €,2.5,1234",
          "firm,unit_cost,max\rCaf\xE9 \x80,2.5,1234\r"s,
          utf16(wide, false),
          utf16(wide, true),
          utf16(wide.substr(1), false),
          "firm;unit_cost;max\nCafé €;2,5;1.234\n"s,
          "sep=|\nfirm|unit_cost|max\nCafé €|2,5|1\u00A0234\n"s,
          "firm,unit_cost,max\n\"Café €\",\"2.5\",\"1,234\"\n"s,
          "firm,unit_cost,max\nCafé €,\"2,5\",1'234\n"s,
          "Supply, by firm,,\nAs of \"May\n\n,,\n Firm , Unit Cost ,MAX,,\n,,,,\n Café €\u00A0, +2.5 ,1.234E+03,,\n\n"s,
          "notes,max,firm,unit-cost\n\"two\nlines, \"\"quoted\"\"\",1234,Café €,25e-1\n"s,
      }) {
    const Market market = market_of(oil_and_gas, supply);
    EXPECT_THAT(market.names->firms, testing::ElementsAre("Café €")) << supply;
    EXPECT_EQ(market.supply.at(1).unit_cost, 2.5) << supply;
    EXPECT_EQ(market.supply.at(1).max, 1234) << supply;
  }
}

TEST(Tables, NumbersReadAsTheStandardLibraryReadsThem) {
  Random random(1);
  for (int trial = 0; trial < 20000; ++trial) {
    std::string text = std::to_string(random.integer(0, Index{1} << random.integer(1, 60)));
    text.insert(random.integer(1, std::ssize(text)), ".");
    double value = 0;
    ASSERT_TRUE(detail::parse_plain_number(text, value)) << text;
    ASSERT_EQ(value, std::stod(text)) << text;
  }
  EXPECT_EQ(detail::parse_number("\u22121.234.567,5", ','), -1234567.5);
  for (const char* text : {"1,23", "1,2345", "0,123", ",123", "1 2", "1.2.3", "--1", "+-1", "nan", "1e",
                           "0x10", "", "-", "1e999", "1e-999"}) {
    EXPECT_FALSE(detail::parse_number(text, '.')) << text;
  }
}

TEST(Tables, AStrayByteMakesAShortNumberNone) {
  for (const std::string number : {"1.25", "12345.6", "1.234567"}) {
    for (std::size_t place = 1; place < number.size(); ++place) {
      for (int byte = 0; byte < 256; ++byte) {
        std::string text = number;
        text[place] = static_cast<char>(byte);
        char* end = nullptr;
        const double expected = std::strtod(text.c_str(), &end);
        double value = 0;
        ASSERT_EQ(detail::parse_plain_number(text, value),
                  end == text.c_str() + text.size() && std::isfinite(expected))
            << text;
        ASSERT_TRUE(end != text.c_str() + text.size() || !std::isfinite(expected) || value == expected)
            << text;
      }
    }
  }
}

TEST(Tables, NumbersAreWrittenAsFmtWritesThem) {
  Random random(2);
  std::vector numbers{1e-4,    0.00009999999999999999, 0.1, 1.0, 100.0, 999999999999999.9, 1e15, 1e16, 5e-324,
                      infinity};
  for (int k = 0; k < 20000; ++k) {
    const double number = std::pow(10, random.uniform(-6, 18));
    numbers.insert(numbers.end(), {number, std::stod(fmt::format("{:.{}e}", number, k % 16))});
  }
  for (const double number : numbers) {
    detail::CsvText text;
    text.row(number, -number);
    ASSERT_EQ(text.text(), fmt::format("{},{}\n", number, -number));
  }
}

TEST(Tables, AnAmbiguousNumberIsNotGuessed) {
  EXPECT_THAT(
      reading("firm;unit_cost\nA;1,234\n"),
      bad_input(
          "supply.csv, line 2, column 2 (unit_cost): \"1,234\" is ambiguous: it could be 1234 or 1.234"));
  EXPECT_THAT(reading("firm,unit_cost\nA,\"1,234\"\n"), bad_input("ambiguous"));
  EXPECT_THAT(reading("firm;unit_cost\nA;1.234\nB;0.5\nC;0,5\n"), bad_input("ambiguous"));
  EXPECT_EQ(market_of(oil_and_gas, "firm,unit_cost\n\"A, Inc.\",1.234\n").supply[0].unit_cost, 1.234);
}

TEST(Tables, FaultsNameTheFileLineColumnAndCause) {
  EXPECT_THAT(reading("firm,unit_cost\nA,abc\n"),
              bad_input("supply.csv, line 2, column 2 (unit_cost): \"abc\" is not a number"));
  EXPECT_THAT(reading("firm,unit_cost\nA,NaN\n"), bad_input("\"NaN\" is not a number"));
  EXPECT_THAT(reading("firm,unit_cost\nA,#DIV/0!\n"), bad_input("\"#DIV/0!\" is a spreadsheet's error"));
  EXPECT_THAT(reading("firm,unit_cost\nA,inf\n"), bad_input("must be finite"));
  EXPECT_THAT(reading("firm,notes,change_cost\nA,\"x\ny\",1\nB,,-1\n"),
              bad_input("line 4, column 3 (change_cost): is -1, but must not be negative"));
  EXPECT_THAT(reading("firm,unit_cots\nA,1\n"),
              bad_input("line 1, column 2: unknown column \"unit_cots\"; did you mean \"unit_cost\"?"));
  EXPECT_THAT(reading("unit_cost\n1\n"), bad_input("the column \"firm\" is missing"));
  EXPECT_THAT(reading("firm,max,Max\nA,1,2\n"), bad_input("column 3 (Max): this repeats column 2"));
  EXPECT_THAT(reading("firm,commodity\nA,oli\n"),
              bad_input("\"oli\" is not in the demand table; did you mean \"oil\"?"));
  EXPECT_THAT(reading("firm\nA\nB\nA\n"),
              bad_input("line 4, column 1: firm \"A\" is repeated: line 2 has it already"));
  EXPECT_THAT(reading("firm,unit_cost\nA,2,5\n"),
              bad_input("line 2, column 3: \"5\" is in a column without a heading"));
  EXPECT_THAT(reading("firm,unit_cost\n,2\n"), bad_input("firm is needed here"));
  EXPECT_THAT(reading("firm,cost_scale\nA,2\n"), bad_input("cost_scale and cost_elasticity go together"));
  EXPECT_THAT(reading("firm,min,max\nA,2,1\n"), bad_input("below the min of 2"));
  EXPECT_THAT(reading("firm\n\"A\nB\n"),
              bad_input("line 2, column 1 (firm): a quote is opened here and never closed"));
  EXPECT_THAT(reading("firm\n"), bad_input("no rows"));
  EXPECT_THAT(reading("PK\x03\x04 zipped"), bad_input("workbook"));
  EXPECT_THAT(reading("firm\nA\n", "firm,limit,max,oel\nA,x,1,1\n"),
              bad_input("limits.csv, line 1, column 4: unknown column \"oel\"; did you mean \"oil\"?"));
  EXPECT_THAT(reading("firm\nA\n", "firm,limit,max,oil\nZ,x,1,1\n"),
              bad_input("\"Z\" is not in the supply table"));
  EXPECT_THAT(reading("firm\nA\n", "", "firm,plant,capacity,marginal_cost\nA,p,-5,1\n"),
              bad_input("plants.csv, line 2, column 3 (capacity): is -5"));
  EXPECT_THAT(reading("firm,min\nA,9\n", "", "firm,plant,capacity,marginal_cost\nA,p,5,1\n"),
              bad_input("its plants allow only 0 to 5"));
  EXPECT_THAT([] { market_of("commodity,scale\noil,1\n", "firm\nA\n"); },
              bad_input("needs scale and elasticity"));
}

TEST(Tables, NothingBecomesAFirmByAccident) {
  EXPECT_THAT(reading("firm,unit_cost,max\nA,1,5\nB,2.5,6\nTotal,3.5,11\n"),
              bad_input("line 4, column 1 (firm): \"Total\" begins a row of totals"));
  EXPECT_THAT(reading("firm,unit_cost\nA,1\n\nSource: own figures\n"), bad_input("a footnote"));
  EXPECT_THAT(reading("firm\nCafé\nS\xFC"
                      "d\n"),
              bad_input("line 3: the text is not valid UTF-8"));
  EXPECT_EQ(market_of(oil_and_gas, "firm,unit_cost\nA,1\nB,2.5\nTotal,2\n").names->firms.size(), 3);
  EXPECT_THAT(market_of(oil_and_gas, "firm,commodity\nA\u00A0B,oil\nA B,gas\n").names->firms,
              testing::ElementsAre("A B"));
}

TEST(Tables, AllFaultsComeAtOnceUpToAScreenful) {
  EXPECT_THAT(reading("firm,unit_cost,max\nA,n/a,1\nB,1,x\nA,1,1\n"),
              ThrowsMessage<InputError>(AllOf(HasSubstr("line 2, column 2"), HasSubstr("line 3, column 3"),
                                              HasSubstr("line 4, column 1"))));
  std::string supply = "firm,unit_cost\n";
  for (int k = 0; k < 1000; ++k) supply += std::to_string(k) + ",x\n";
  EXPECT_THAT(reading(supply),
              ThrowsMessage<InputError>(AllOf(HasSubstr("line 21,"), testing::Not(HasSubstr("line 22,")),
                                              HasSubstr("more errors"))));
}

TEST(Tables, SizesBeyondTheLimitsAreRefused) {
  EXPECT_THAT(reading("firm\n" + std::string(200'000, 'x')), bad_input("longer than the limit"));
  EXPECT_THAT(reading("firm" + std::string(40'000, ',') + "\nA\n"), bad_input("32,768 columns"));
  std::string many = "commodity,intercept,slope\n";
  std::string firms = "firm\n";
  for (int k = 0; k < 20'000; ++k) {
    many += std::to_string(k) + ",1,1\n";
    firms += std::to_string(k) + "\n";
  }
  EXPECT_THAT([&] { market_of(many, firms); }, bad_input("50,000,000 unknowns"));
  EXPECT_THAT([&] { market_of(many + "more,1,1\n", firms); }, bad_input("20,000 commodities"));
}

TEST(Tables, ARowOfItsOwnBeatsAGeneralOne) {
  const MarketTables tables = MarketTables::parse(
      {{"demand", "period,commodity,intercept,slope\nb,oil,100,1\na,oil,90,1\n,gas,50,2\n"},
       {"supply", "firm,commodity,period,unit_cost\nA,,,1\nA,gas,,2\nA,,a,3\nB,oil,a,4\n"},
       {"plants",
        "firm,plant,commodity,period,capacity,marginal_cost\nA,p,,,10,5\nA,p,gas,,20,5\nA,p,,a,30,5\n"},
       {"limits", "firm,limit,period,max,oil,gas\nA,x,,7,1,2\nA,x,a,8,,3\nB,y,,9,1,1\n"}});
  EXPECT_THAT(tables.periods(), testing::ElementsAre("b", "a"));
  const auto numbers = [&](Index period) {
    const Market market = tables.market(period);
    std::vector<double> found{market.demand[0].intercept, market.demand[1].intercept};
    for (const Market::Supply& s : market.supply) found.push_back(s.unit_cost);
    for (const Market::Plant& plant : market.plants) found.push_back(plant.capacity);
    for (const double value : market.limit_rows->upper) found.push_back(value);
    for (const double value : market.limit_rows->rows.coeffs()) found.push_back(value);
    return found;
  };
  EXPECT_THAT(numbers(0), testing::ElementsAre(100, 50, 1, 2, 10, 20, 7, 1, 2));
  EXPECT_THAT(numbers(1), testing::ElementsAre(90, 50, 3, 2, 4, 30, 20, 8, 9, 3, 1));
  EXPECT_THAT(
      [] { market_of("period,commodity,intercept,slope\n1,oil,1,1\n1,gas,1,1\n2,oil,1,1\n", "firm\nA\n"); },
      bad_input("commodity \"gas\" has no demand in period \"2\""));
}

}  // namespace
}  // namespace semistar::test
