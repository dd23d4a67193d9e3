cmake_minimum_required(VERSION 3.20)

find_package(deal.II 9.4 REQUIRED HINTS ${DEAL_II_DIR} $ENV{DEAL_II_DIR})
deal_ii_initialize_cached_variables()
project(RayleighTaylor CXX)

find_package(Leeward 1.2 REQUIRED)

add_executable(rayleigh_taylor rayleigh_taylor.cc)
deal_ii_setup_target(rayleigh_taylor)
target_link_libraries(rayleigh_taylor Leeward::transport)
