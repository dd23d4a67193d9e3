# Provides the target Leeward::leeward, and Leeward::transport for programs that link deal.II.
include(CMakeFindDependencyMacro)
find_dependency(MPI COMPONENTS CXX)
include(${CMAKE_CURRENT_LIST_DIR}/LeewardTargets.cmake)
