cmake_minimum_required(VERSION 3.20)
project(Breakthrough CXX)

find_package(Leeward 1.0 REQUIRED)
add_executable(breakthrough breakthrough.cc)
target_link_libraries(breakthrough Leeward::leeward)
