# Fails if a file below ROOT includes a folder that is not beneath its own.
# usage: cmake -DROOT=FOLDER -P CheckLayers.cmake
cmake_minimum_required(VERSION 3.25)

# The sub-folders of each folder, lowest row first. Those in one row do not use each other.
# "." stands for the files that lie directly in the folder.
set(rows_analysis support numerics "estimators models" simulation planning)
set(rows_policies common "frequency pool" "cores simulated")
set(rows_daemon
    support
    system
    "config status traces"
    "queues recording"
    fleets
    "frequency pools"
    "calculator probe replay service step"
    cli
    .)
set(rows_daemon/system . cpu state)
set(rows_daemon/config keys "queues servers" .)
set(rows_daemon/fleets . "cores kubernetes named slurm")

set(ordered_folders analysis policies daemon daemon/system daemon/config daemon/fleets)
foreach(folder IN LISTS ordered_folders)
  set(height 0)
  foreach(row IN LISTS rows_${folder})
    math(EXPR height "${height} + 1")
    separate_arguments(row)
    foreach(part IN LISTS row)
      set(height_${folder}/${part} ${height})
    endforeach()
  endforeach()
endforeach()

# Sets `part` to the sub-folder of `folder` that holds `path`, or to "" if it lies elsewhere.
function(find_part part folder path)
  if(path MATCHES "^${folder}/([^/]+)/")
    set(${part} ${folder}/${CMAKE_MATCH_1} PARENT_SCOPE)
  elseif(path MATCHES "^${folder}/")
    set(${part} ${folder}/. PARENT_SCOPE)
  else()
    set(${part} "" PARENT_SCOPE)
  endif()
endfunction()

foreach(folder IN LISTS ordered_folders)
  file(GLOB_RECURSE files RELATIVE ${ROOT} ${ROOT}/${folder}/*.[ch]pp)
  foreach(file IN LISTS files)
    find_part(own ${folder} ${file})
    if(NOT DEFINED height_${own})
      message(SEND_ERROR "${file}: ${own} has no row; give it one in cmake/CheckLayers.cmake")
      continue()
    endif()
    file(STRINGS ${ROOT}/${file} lines REGEX "^ *# *include *[\"<](${folder}/|.*\\.\\./)")
    list(TRANSFORM lines REPLACE "^[^\"<]*[\"<]([^\">]*).*" "\\1" OUTPUT_VARIABLE headers)
    foreach(header IN LISTS headers)
      find_part(used ${folder} ${header})
      if(header MATCHES "\\.\\./")
        message(SEND_ERROR "${file}: includes ${header}; name it from the project's root")
      elseif(NOT used STREQUAL own AND NOT height_${used} LESS height_${own})
        message(SEND_ERROR "${file}: includes ${header}, but ${used} is not beneath ${own}; "
                           "move what they share below both (see docs/architecture.md)")
      endif()
    endforeach()
  endforeach()
endforeach()
