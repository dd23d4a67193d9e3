// Usage: unit_tests [GoogleTest options] [FILE]
//
// With FILE, such as input.cc, it runs the tests of that source file. CTest calls it once for each
// file, so that no suite can be left out.

#include <leeward/run/environment.h>

#include <gtest/gtest.h>

#include <filesystem>

namespace
{
  std::string
  filter_for(const std::string &file)
  {
    std::string              filter = "none";
    const testing::UnitTest &all    = *testing::UnitTest::GetInstance();
    for (int s = 0; s < all.total_test_suite_count(); ++s)
      for (int t = 0; t < all.GetTestSuite(s)->total_test_count(); ++t)
        if (const testing::TestInfo &test = *all.GetTestSuite(s)->GetTestInfo(t);
            std::filesystem::path(test.file()).filename() == file)
          filter += std::string(":") + test.test_suite_name() + "." + test.name();
    return filter;
  }
} // namespace

int
main(int argc, char **argv)
{
  const leeward::Environment environment;
  testing::InitGoogleTest(&argc, argv);
  if (argc > 1)
    testing::GTEST_FLAG(filter) = filter_for(argv[1]);
  const int status = RUN_ALL_TESTS();
  return testing::UnitTest::GetInstance()->test_to_run_count() > 0 ? status : 1;
}
