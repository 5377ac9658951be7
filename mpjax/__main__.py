from mpjax._cli import main

main()
